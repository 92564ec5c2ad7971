"""Write figures as the frames of a movie."""

import io
import itertools
from collections.abc import Iterable, Iterator
from importlib import import_module
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from hydro.analysis.picture import render
from hydro.errors import SetupError
from hydro.io.files import replacing

FORMS = ".gif", ".webp", ".mp4"
_FRAMES_A_SECOND = 8


def _frames(figures: Iterable[Figure], dpi: int) -> Iterator[Image.Image]:
    """All of one size, which is even, as a video needs."""
    size = None
    for figure in figures:
        render(figure, stream := io.BytesIO(), dpi=dpi)
        image = Image.open(stream).convert("RGB")
        size = size or (image.width // 2 * 2, image.height // 2 * 2)
        yield image.resize(size)


def save_movie(target: Path, figures: Iterable[Figure]) -> None:
    """In the form that its name ends in."""
    if target.suffix.lower() != ".mp4":
        first, *rest = _frames(figures, 80)
        with replacing(target) as partial:
            style = {"duration": 1000 // _FRAMES_A_SECOND, "loop": 0}
            first.save(partial, target.suffix[1:], save_all=True, append_images=rest, **style)
        return
    try:
        ffmpeg = import_module("imageio_ffmpeg")
    except ImportError:
        raise SetupError(
            "MP4 needs the extra `movies`: pip install imageio-ffmpeg. Or write a .gif"
        ) from None
    first = next(frames := _frames(figures, 110))
    with replacing(target) as partial:
        codec = {"fps": _FRAMES_A_SECOND, "macro_block_size": 2, "output_params": ["-f", "mp4"]}
        (video := ffmpeg.write_frames(str(partial), first.size, **codec)).send(None)
        for frame in itertools.chain([first], frames):
            video.send(frame.tobytes())
        video.close()
