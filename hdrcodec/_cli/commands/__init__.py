"""One module for each command, which provides what `job.Command` describes.

`--help` imports them all, so each imports numpy and the codec only inside its functions.
"""

NAMES = (
    "archive",
    "restore",
    "encode",
    "decode",
    "info",
    "verify",
    "preview",
    "view",
    "mount",
    "denoise",
    "enhance",
    "tonemap",
    "merge",
)
