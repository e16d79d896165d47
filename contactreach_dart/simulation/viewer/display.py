"""The X display. With none, DART's viewer does nothing and says nothing; nor can it name or read its own window."""

from __future__ import annotations

import ctypes
import functools
import os
import sys
from collections.abc import Iterator
from ctypes import POINTER, byref, c_char_p, c_int, c_uint, c_ulong, c_void_p
from typing import Any

from ...errors import PrerequisiteError

USES_X = sys.platform not in ("darwin", "win32")
REMEDY = (
    "Run it on a desktop, or over 'ssh -X'. To record a GIF with no screen, install xvfb and run: "
    "xvfb-run -a -s '-screen 0 1280x1024x24' contactreach replay DIR --record FILE.gif"
)
Z_PIXMAP = 2  # Xlib's name for an image stored pixel by pixel
VIEWABLE = 2  # and for a window that is on the screen
ALL_PLANES = c_ulong(-1)


class _Image(ctypes.Structure):
    """The first fields of Xlib's XImage."""

    _fields_ = (
        *((name, c_int) for name in ("width", "height", "xoffset", "format")),
        ("data", c_void_p),
        *((name, c_int) for name in ("byte_order", "unit", "bit_order", "pad", "depth", "stride", "bits_per_pixel")),
    )


class _Attributes(ctypes.Structure):
    """Xlib's XWindowAttributes, with the fields that are not needed run together."""

    _fields_ = (
        *((name, c_int) for name in ("x", "y", "width", "height", "border_width", "depth")),
        ("visual_and_root", c_void_p * 2),
        ("class_to_backing_store", c_int * 4),
        ("backing_planes_and_pixel", c_ulong * 2),
        ("save_under", c_int),
        ("colormap", c_ulong),
        ("map_installed", c_int),
        ("map_state", c_int),
        ("event_masks_to_screen", c_ulong * 5),
    )


def require_display() -> None:
    """Raise PrerequisiteError, saying what to do, unless a window with OpenGL can be opened."""
    if USES_X:
        Display().close()


def no_display(problem: str) -> PrerequisiteError:
    """The error for a display that cannot be used."""
    return PrerequisiteError(f"The viewer needs a display, but {problem}. {REMEDY}")


class Display:
    """A connection to the X server that DISPLAY names."""

    def __init__(self) -> None:
        if not (name := os.environ.get("DISPLAY")):
            raise no_display("DISPLAY is not set")
        self._xlib = _load_xlib()
        self._handle = c_void_p(self._xlib.XOpenDisplay(os.fsencode(name)))
        if not self._handle:
            raise no_display(f"'{name}' cannot be opened")
        if not self._xlib.XQueryExtension(self._handle, b"GLX", *(byref(c_int()) for _ in range(3))):
            self.close()
            raise no_display(f"'{name}' has no OpenGL (the GLX extension)")
        self.root = int(self._xlib.XDefaultRootWindow(self._handle))

    def close(self) -> None:
        """End the connection."""
        self._xlib.XCloseDisplay(self._handle)

    def windows(self, parent: int | None = None) -> Iterator[int]:
        """Every window with none inside it."""
        children, count, unused = POINTER(c_ulong)(), c_uint(), c_ulong()
        window = c_ulong(self.root if parent is None else parent)
        self._xlib.XQueryTree(self._handle, window, byref(unused), byref(unused), byref(children), byref(count))
        inside = children[: count.value]
        self._xlib.XFree(children)
        if parent is not None and not inside:
            yield parent
        for child in inside:
            yield from self.windows(child)

    def size(self, window: int) -> tuple[int, int]:
        """Width and height in pixels."""
        attributes = self._attributes(window)
        return attributes.width, attributes.height

    def shows(self, window: int) -> bool:
        """Whether a window is on the screen and is a program's own, not a part of the frame around one."""
        protocols, count = POINTER(c_ulong)(), c_int()
        self._xlib.XGetWMProtocols(self._handle, c_ulong(window), byref(protocols), byref(count))
        self._xlib.XFree(protocols)
        return count.value > 0 and self._attributes(window).map_state == VIEWABLE

    def set_title(self, window: int, title: str) -> None:
        """Name a window."""
        self._xlib.XStoreName(self._handle, c_ulong(window), title.encode("ascii", "replace"))
        self._xlib.XFlush(self._handle)

    def pixels(self, window: int) -> tuple[tuple[int, int], bytes]:
        """A window's size and its pixels, each as blue, green, red and a spare byte."""
        size = self.size(window)
        image = self._xlib.XGetImage(self._handle, c_ulong(window), 0, 0, *size, ALL_PLANES, Z_PIXMAP)
        if not image:
            raise no_display("its window cannot be read; all of it must be on the screen")
        try:
            if image.contents.bits_per_pixel != 32 or image.contents.depth == 30:
                raise no_display("this one does not have 24-bit colour")
            return size, ctypes.string_at(image.contents.data, image.contents.stride * size[1])
        finally:
            self._xlib.XDestroyImage(image)

    def _attributes(self, window: int) -> _Attributes:
        """All zero if the window has gone meanwhile: once dartpy is imported, Xlib's errors are not fatal."""
        attributes = _Attributes()
        self._xlib.XGetWindowAttributes(self._handle, c_ulong(window), byref(attributes))
        return attributes


@functools.cache
def _load_xlib() -> Any:
    try:
        xlib = ctypes.CDLL("libX11.so.6")
    except OSError as error:
        raise PrerequisiteError("The viewer needs libX11. Install it, as with: apt install libx11-6") from error
    xlib.XOpenDisplay.argtypes, xlib.XOpenDisplay.restype = [c_char_p], c_void_p
    xlib.XDefaultRootWindow.restype = c_ulong
    xlib.XGetImage.restype = POINTER(_Image)
    return xlib
