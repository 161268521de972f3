/* hdrcodec.mjs calls hdrcodec.h directly, and reads and writes its structs at these offsets. */
#include "hdrcodec.h"

#define AT(type, member, offset) _Static_assert(offsetof(hdrcodec_##type, member) == offset, "see hdrcodec.mjs");
#define SIZE(type, size) _Static_assert(sizeof(hdrcodec_##type) == size, "see hdrcodec.mjs");

SIZE(message, 160) SIZE(text, 8) SIZE(region, 16)
SIZE(channel, 32) AT(channel, type, 8) AT(channel, width, 16) AT(channel, height, 20) AT(channel, max_error, 24)
SIZE(part, 36) AT(part, width, 8) AT(part, height, 12) AT(part, level_x, 16) AT(part, level_y, 20) AT(part, rgbe, 24)
AT(part, channel_count, 28) AT(part, channels, 32)
SIZE(entry, 20) AT(entry, key, 4) AT(entry, value, 12)
AT(source, size, 8) AT(source, sha256, 16) AT(source, is_carried, 48)
AT(info, height, 4) AT(info, orientation, 8) AT(info, source_format, 12) AT(info, layer, 20) AT(info, part_count, 28)
AT(info, entry_count, 32) AT(info, parts, 36) AT(info, entries, 40) AT(info, sample_bytes, 48) AT(info, source, 56)
AT(info, lossy, 60) AT(info, bounds, 64) SIZE(bound, 16) AT(bound, floor, 8)
SIZE(output, 20) AT(output, samples, 4) AT(output, size, 8)
