/* CRC-32, with no instruction of its own. Its polynomial divides x^300 + x^155 + x^117 + x^89 + 1, and so also
 * that with x^16 for x. Adding multiples of this pushes all of a message into its last 600 bytes, by XORs that the
 * compiler vectorises, and only those bytes go through the register. */

enum { CRC_REACH = 2 * 300, CRC_BATCH = 4096 };

static uint32_t crc_of_bytes(uint32_t crc, const uint8_t *bytes, size_t size) {
    static const uint32_t low[16] = {0x00000000, 0x77073096, 0xEE0E612C, 0x990951BA, 0x076DC419, 0x706AF48F,
                                     0xE963A535, 0x9E6495A3, 0x0EDB8832, 0x79DCB8A4, 0xE0D5E91E, 0x97D2D988,
                                     0x09B64C2B, 0x7EB17CBD, 0xE7B82D07, 0x90BF1D91};
    static const uint32_t high[16] = {0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4,
                                      0x4DB26158, 0x5005713C, 0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
                                      0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
    for (size_t i = 0; i < size; i++) crc = low[(crc ^ bytes[i]) & 15] ^ high[(crc ^ bytes[i]) >> 4 & 15] ^ crc >> 8;
    return crc;
}

INLINE uint8_t pushed_onto(const uint8_t *at) { return at[-2 * 145] ^ at[-2 * 183] ^ at[-2 * 211] ^ at[-2 * 300]; }

/* As zlib's crc32: `crc` is that of the bytes before these. */
static uint32_t checksum(uint32_t crc, const uint8_t *restrict bytes, size_t size) {
    if (size < 2 * CRC_REACH) return ~crc_of_bytes(~crc, bytes, size);
    uint8_t room[CRC_REACH + CRC_BATCH] = {0}, *pushed = room + CRC_REACH, last[CRC_REACH];
    for (int i = 0; i < 4; i++) pushed[i] = (uint8_t)(bytes[i] ^ ~crc >> 8 * i);
    size_t start = 4;
    for (size -= CRC_REACH; size; start = 0) {
        size_t count = size < CRC_BATCH ? size : CRC_BATCH;
        for (size_t i = start; i < count; i++) pushed[i] = bytes[i] ^ pushed_onto(pushed + i);
        memmove(room, room + count, CRC_REACH);
        bytes += count;
        size -= count;
    }
    memset(pushed, 0, CRC_REACH);
    for (size_t i = 0; i < CRC_REACH; i++) last[i] = bytes[i] ^ pushed_onto(pushed + i);
    return ~crc_of_bytes(0, last, CRC_REACH);
}
