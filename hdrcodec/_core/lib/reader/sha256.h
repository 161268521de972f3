#ifndef HDR_SHA256_H
#define HDR_SHA256_H

#include "common/fields.h"

enum { SHA256_SIZE = 32 };

void hdr_sha256(struct bytes message, uint8_t digest[SHA256_SIZE]);

#endif
