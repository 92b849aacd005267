"""Turn figures into sharp, light images for notebooks and web pages."""

from io import BytesIO

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

CSS_PIXELS_PER_INCH = 100


def encode(figure: Figure, kind: str, *, density: float, crop: bool) -> tuple[bytes, int]:
    """Return a PNG or WEBP image, and its width on the page at `density` dots a pixel."""
    drawn = BytesIO()
    figure.savefig(
        drawn,
        format="png",
        dpi=density * CSS_PIXELS_PER_INCH,
        bbox_inches="tight" if crop else figure.bbox_inches,
        facecolor="white",
        pil_kwargs={"compress_level": 0},
    )
    # A chart has few colours, so a palette makes it several times smaller with no visible loss.
    image = Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    palette = np.reshape(image.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) >= 252] = 255  # averaging leaves the background off-white
    image.putpalette(palette.ravel().tolist())
    encoded = BytesIO()
    image.save(encoded, kind, lossless=True)
    return encoded.getvalue(), round(image.width / density)
