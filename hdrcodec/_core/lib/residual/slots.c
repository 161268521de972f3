#include "waves.h"

enum { MAX_TOKEN_WEIGHT = 4095 };

bool hdr_share_slots(const int32_t *rises, int tokens, uint32_t slots, uint32_t *ends) {
    int64_t weight = 0;
    uint64_t mass = 0, present = 0;
    for (int token = 0; token < tokens; token++) {
        if ((weight += rises[token]) < 0 || weight > MAX_TOKEN_WEIGHT) return false;
        mass += (uint64_t)(weight * weight);
        present += weight > 0;
    }
    weight = 0;
    for (uint64_t token = 0, so_far = 0, counted = 0, end = 0; mass && token < (uint64_t)tokens; token++) {
        if ((weight += rises[token]) > 0)
            end = ++counted + (so_far += (uint64_t)(weight * weight)) * (slots - present) / mass;
        ends[token] = (uint32_t)end;
    }
    return mass > 0;
}
