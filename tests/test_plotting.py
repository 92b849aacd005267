from io import BytesIO

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

from kfteach._images import encode
from kfteach.plotting import COLOURS, band, style


def test_the_band_is_the_95_percent_interval():
    ax = Figure().subplots()
    band(ax, [0, 1], [10, 10], [1, 2])
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert np.unique(heights) == pytest.approx([6.08, 8.04, 11.96, 13.92], abs=1e-3)


def test_periods_are_drawn_as_dates():
    line = band(Figure().subplots(), pd.period_range("2020-01", periods=2, freq="M"), [1, 2], 0.1)
    assert line.get_xdata()[1] == np.datetime64("2020-02-01")


def test_the_style_is_undone_on_leaving():
    with mpl.rc_context({"font.size": 33}):
        with style():
            assert mpl.rcParams["font.size"] != 33
        assert mpl.rcParams["font.size"] == 33


@pytest.mark.parametrize("kind", ["PNG", "WEBP"])
def test_a_light_image_keeps_its_white_and_its_colours(kind):
    figure = Figure(figsize=(6, 1))
    for index, colour in enumerate(COLOURS.values()):
        figure.text((index + 0.5) / 6, 0.5, "■", color=colour, size=50, ha="center", va="center")
    encoded, width = encode(figure, kind, density=2, crop=False)
    pixels = np.asarray(Image.open(BytesIO(encoded)).convert("RGB"), dtype=int)
    assert (width, pixels.shape[1]) == (600, 1200)
    assert pixels[0, 0].tolist() == [255, 255, 255]
    expected = 255 * mpl.colors.to_rgba_array(list(COLOURS.values()))[:, :3]
    assert pixels[100, 100::200] == pytest.approx(expected, abs=4)
