/* Reads the HDR master in an hdrcodec JPEG. C11 and the standard library only; the header also suits C++.
 *
 * The library has no global state, and an open file never changes, so any number of threads may use one at once.
 * Any bytes may be given to it. A call that fails may have written to its output, which must then be ignored. */
#ifndef HDRCODEC_H
#define HDRCODEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(_WIN32) && defined(HDRCODEC_SHARED) && defined(HDRCODEC_BUILDING)
#define HDRCODEC_API __declspec(dllexport)
#elif defined(_WIN32) && defined(HDRCODEC_SHARED)
#define HDRCODEC_API __declspec(dllimport)
#elif defined(__GNUC__) && defined(HDRCODEC_SHARED)
#define HDRCODEC_API __attribute__((visibility("default")))
#else
#define HDRCODEC_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    HDRCODEC_OK,
    HDRCODEC_DAMAGED,      /* truncated, corrupt, or edited in a way that loses the master */
    HDRCODEC_UNSUPPORTED,  /* not a JPEG, made by a later release, or without what was asked for */
    HDRCODEC_PAST_LIMIT,   /* it needs more memory than the caller allows */
    HDRCODEC_NO_MEMORY,    /* malloc failed */
    HDRCODEC_NO_MASTER,    /* a plain JPEG */
    HDRCODEC_BAD_ARGUMENT, /* no such part, channel or region, or a buffer is too small */
    HDRCODEC_READ_FAILED   /* `read_at` returned false */
} hdrcodec_result;

/* Why a call failed: one line of ASCII. Each function takes a pointer to one, or NULL. */
typedef struct {
    char text[160];
} hdrcodec_message;

/* `size` bytes, and a zero after them. Names are UTF-8 by convention only, and may hold anything. */
typedef struct {
    const char *data;
    size_t size;
} hdrcodec_text;

/* Samples come in the processor's byte order. HDRCODEC_FLOAT16 is the bits of an IEEE 754 half. */
typedef enum {
    HDRCODEC_UINT8,
    HDRCODEC_UINT16,
    HDRCODEC_UINT32,
    HDRCODEC_FLOAT16,
    HDRCODEC_FLOAT32,
    HDRCODEC_FLOAT64,
    HDRCODEC_INT8,
    HDRCODEC_INT16,
    HDRCODEC_INT32
} hdrcodec_type;

/* The library makes the next six structs, and a later release may add members at the end of the last. */
typedef struct {
    hdrcodec_text name;
    hdrcodec_type type;
    size_t sample_size;
    uint32_t width, height; /* smaller than the part's if it is subsampled */
    double max_error;       /* 0, or the share of its magnitude by which the writer may have moved a sample; or 1
                               if no share alone bounds that: see `lossy` and `bounds` in hdrcodec_info */
} hdrcodec_channel;

/* The writer may have moved a sample by `share` of its magnitude, or by `floor` if that is more. */
typedef struct {
    double share, floor;
} hdrcodec_bound;

typedef struct {
    hdrcodec_text name;
    uint32_t width, height;
    uint32_t level_x, level_y; /* the mip or rip level */
    bool rgbe;                 /* Radiance: of four byte channels, each of the first three times 2^(last - 136), or 0
                                  where the last is 0 */
    size_t channel_count;
    const hdrcodec_channel *channels;
} hdrcodec_part;

/* One piece of a part's metadata. bitstream-spec/metadata.md lists the keys. */
typedef struct {
    size_t part;
    hdrcodec_text key, value;
} hdrcodec_entry;

/* The file that the master was read from. */
typedef struct {
    hdrcodec_text name; /* never use it as a path */
    uint64_t size;
    uint8_t sha256[32];
    bool is_carried; /* it stands in the place of coded samples, so only hdrcodec_restore works */
} hdrcodec_source;

typedef struct {
    uint32_t width, height;      /* of the JPEG picture */
    uint32_t orientation;        /* how that is turned from the samples, as Exif's 1 to 8 */
    hdrcodec_text source_format; /* such as "exr", or empty */
    hdrcodec_text layer;         /* the names of the part and the channels that the JPEG shows, or empty */
    size_t part_count, entry_count;
    const hdrcodec_part *parts;
    const hdrcodec_entry *entries;
    uint64_t sample_bytes;         /* of all channels of all parts */
    const hdrcodec_source *source; /* NULL if the file holds only samples */
    /* NULL unless the file is lossy. Then lossy[part][channel] is the quality, 1 to 100, at which the lossy coder
     * changed that channel, or 0 if it did not. No bound holds for a changed one. */
    const uint8_t *const *lossy;
    const hdrcodec_bound *const *bounds; /* by part and channel */
} hdrcodec_info;

typedef struct {
    uint32_t x, y, width, height;
} hdrcodec_region;

/* Where one channel goes. Sample (x, y) of the region is written at `samples` + y * row_stride + x * column_stride,
 * which needs no alignment. Strides are in bytes, and 0 means no gaps. */
typedef struct {
    size_t channel; /* an index into the part's channels */
    void *samples;
    size_t size; /* the bytes from `samples` on that may be written */
    size_t column_stride, row_stride;
} hdrcodec_output;

/* A file of `size` bytes that is read on demand. `read_at` copies `count` bytes from `offset` to `buffer`, and
 * returns whether it got them all. It is never asked for a byte past `size`. Threads that share an open file call it
 * at the same time, so it should keep no position: pread suits it. */
typedef struct {
    bool (*read_at)(void *user, uint64_t offset, void *buffer, size_t count);
    void *user;
    uint64_t size;
} hdrcodec_io;

typedef struct hdrcodec_file hdrcodec_file;

/* Check a file's structure, and set `*file`, which is NULL after a failure. `data` is not copied: it must stay as it
 * is until hdrcodec_close. The open file and any one call on it together allocate at most `memory_limit` bytes.
 * 64 MiB and three bytes for each pixel are enough to decode what hdrcodec writes, unless its metadata is huge.
 * A progressive or multi-scan JPEG picture, which only a user supplies, needs up to six more bytes a pixel. */
HDRCODEC_API hdrcodec_result hdrcodec_open(const void *data, size_t size, size_t memory_limit, hdrcodec_file **file,
                                           hdrcodec_message *message);

/* The same for a file that is read through `io`, which is copied; `user` must last until hdrcodec_close. Opening reads
 * a few kilobytes and the metadata, and a later call reads the strips that it decodes and, if they need it, the JPEG
 * picture, which then counts towards the memory limit. If an editor has moved the segments, opening also reads the
 * JPEG picture and the start of each segment. */
HDRCODEC_API hdrcodec_result hdrcodec_open_io(const hdrcodec_io *io, size_t memory_limit, hdrcodec_file **file,
                                              hdrcodec_message *message);

/* Free a file, with all that hdrcodec_describe gave. NULL is allowed. */
HDRCODEC_API void hdrcodec_close(hdrcodec_file *file);

/* A small file can declare a huge picture, so compare the sizes with a cap before you allocate. */
HDRCODEC_API const hdrcodec_info *hdrcodec_describe(const hdrcodec_file *file);

/* Decode some different channels of one part, which must all have one width and height. `region` counts their own
 * samples, and NULL is all of them. Only the strips that it touches are decoded, and each passes its checksum. */
HDRCODEC_API hdrcodec_result hdrcodec_decode(const hdrcodec_file *file, size_t part, const hdrcodec_region *region,
                                             const hdrcodec_output *outputs, size_t output_count,
                                             hdrcodec_message *message);

/* Decode every channel of every part, one after another, into at least `sample_bytes` bytes. Every checksum in the
 * file is tested, but for the SHA-256 of a source. */
HDRCODEC_API hdrcodec_result hdrcodec_decode_all(const hdrcodec_file *file, void *samples, size_t size,
                                                 hdrcodec_message *message);

/* Give the source file, checked against its SHA-256, in at least `source->size` bytes. Unless it is carried, it is
 * rebuilt from the samples, which then count towards the memory limit, as does the work on its largest block. */
HDRCODEC_API hdrcodec_result hdrcodec_restore(const hdrcodec_file *file, void *bytes, size_t size,
                                              hdrcodec_message *message);

#ifdef __cplusplus
}
#endif

#endif
