"""The syntax of a JPEG file. It knows neither pixels nor our payload."""
