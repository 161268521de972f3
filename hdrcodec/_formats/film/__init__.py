"""DPX and Cineon. They differ in their headers, and share how samples are packed and all that follows."""
