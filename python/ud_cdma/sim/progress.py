# SPDX-License-Identifier: GPL-3.0-or-later
"""The progress bar."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """Gives `show(share_done, note)`. A log gets a line now and then, not every redraw."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a notebook without ipywidgets gets a line of text
        from tqdm.auto import tqdm

    tqdm.monitor_interval = 0  # no thread, as workers are forked
    layout = "{percentage:3.0f}% |{bar}| {elapsed}{postfix}"
    pause = 0.1 if sys.stderr.isatty() or "ipykernel" in sys.modules else 5.0
    owner = os.getpid()
    with tqdm(total=1, bar_format=layout, leave=False, mininterval=pause, miniters=0) as bar:

        def show(done: float, note: str) -> None:
            bar.n = done
            bar.set_postfix_str(note, refresh=False)
            bar.update(0)

        def show_warning(*arguments: Any, **options: Any) -> None:
            # A forked worker shares the bar's lock, and could be ended while it holds it.
            if os.getpid() == owner:
                bar.clear()  # so that the warning starts a line
            usual(*arguments, **options)

        usual, warnings.showwarning = warnings.showwarning, show_warning
        try:
            yield show
        finally:
            warnings.showwarning = usual
