/* SHA-256, as FIPS 180-4 defines it. */
#include "sha256.h"

enum { BLOCK = 64, ROUNDS = 64 };

/* The fractions of the square roots of the first 8 primes, and of the cube roots of the first 64. */
static const uint32_t square_roots[8] = {
    0x6A09E667, 0xBB67AE85, 0x3C6EF372, 0xA54FF53A, 0x510E527F, 0x9B05688C, 0x1F83D9AB, 0x5BE0CD19};
static const uint32_t cube_roots[ROUNDS] = {
    0x428A2F98, 0x71374491, 0xB5C0FBCF, 0xE9B5DBA5, 0x3956C25B, 0x59F111F1, 0x923F82A4, 0xAB1C5ED5,
    0xD807AA98, 0x12835B01, 0x243185BE, 0x550C7DC3, 0x72BE5D74, 0x80DEB1FE, 0x9BDC06A7, 0xC19BF174,
    0xE49B69C1, 0xEFBE4786, 0x0FC19DC6, 0x240CA1CC, 0x2DE92C6F, 0x4A7484AA, 0x5CB0A9DC, 0x76F988DA,
    0x983E5152, 0xA831C66D, 0xB00327C8, 0xBF597FC7, 0xC6E00BF3, 0xD5A79147, 0x06CA6351, 0x14292967,
    0x27B70A85, 0x2E1B2138, 0x4D2C6DFC, 0x53380D13, 0x650A7354, 0x766A0ABB, 0x81C2C92E, 0x92722C85,
    0xA2BFE8A1, 0xA81A664B, 0xC24B8B70, 0xC76C51A3, 0xD192E819, 0xD6990624, 0xF40E3585, 0x106AA070,
    0x19A4C116, 0x1E376C08, 0x2748774C, 0x34B0BCB5, 0x391C0CB3, 0x4ED8AA4A, 0x5B9CCA4F, 0x682E6FF3,
    0x748F82EE, 0x78A5636F, 0x84C87814, 0x8CC70208, 0x90BEFFFA, 0xA4506CEB, 0xBEF9A3F7, 0xC67178F2};

static uint32_t turned(uint32_t word, int bits) { return word >> bits | word << (32 - bits); }

static void schedule(const uint8_t *block, uint32_t words[ROUNDS]) {
    for (int i = 0; i < 16; i++) words[i] = (uint32_t)(big_endian_64(block + i / 2 * 8) >> (i % 2 ? 0 : 32));
    for (int i = 16; i < ROUNDS; i++) {
        const uint32_t far = words[i - 15], near = words[i - 2];
        words[i] = words[i - 16] + (turned(far, 7) ^ turned(far, 18) ^ far >> 3) + words[i - 7] +
                   (turned(near, 17) ^ turned(near, 19) ^ near >> 10);
    }
}

static void absorb(uint32_t state[8], const uint8_t *block) {
    uint32_t words[ROUNDS], a = state[0], b = state[1], c = state[2], d = state[3], e = state[4], f = state[5],
                            g = state[6], h = state[7];
    schedule(block, words);
    for (int i = 0; i < ROUNDS; i++) {
        const uint32_t first =
            h + (turned(e, 6) ^ turned(e, 11) ^ turned(e, 25)) + ((e & f) ^ (~e & g)) + cube_roots[i] + words[i];
        const uint32_t second = (turned(a, 2) ^ turned(a, 13) ^ turned(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
        h = g, g = f, f = e, e = d + first, d = c, c = b, b = a, a = first + second;
    }
    const uint32_t last[8] = {a, b, c, d, e, f, g, h};
    for (int i = 0; i < 8; i++) state[i] += last[i];
}

void hdr_sha256(struct bytes message, uint8_t digest[SHA256_SIZE]) {
    uint32_t state[8];
    uint8_t tail[2 * BLOCK] = {0};
    const size_t left = message.size % BLOCK, tail_size = left < BLOCK - 8 ? BLOCK : 2 * BLOCK;
    memcpy(state, square_roots, sizeof state);
    for (size_t at = 0; at < message.size - left; at += BLOCK) absorb(state, message.start + at);
    memcpy(tail, message.start + (message.size - left), left);
    tail[left] = 0x80;
    for (size_t i = 0; i < 8; i++) tail[tail_size - 1 - i] = (uint8_t)((uint64_t)message.size * 8 >> 8 * i);
    for (size_t at = 0; at < tail_size; at += BLOCK) absorb(state, tail + at);
    for (int i = 0; i < SHA256_SIZE; i++) digest[i] = (uint8_t)(state[i / 4] >> (24 - 8 * (i % 4)));
}
