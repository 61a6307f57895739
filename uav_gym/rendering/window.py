"""Frames on the screen, for `render_mode="human"`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from uav_gym.errors import InputError, missing_extra


class Window:
    """Opens at the first frame. Once the user has closed it, frames are dropped."""

    def __init__(self) -> None:
        try:
            import pygame
        except ImportError:
            raise missing_extra("window", "render_mode 'human'") from None
        self._pygame, self._clock = pygame, pygame.time.Clock()
        self.dismissed = False

    def show(self, frame: NDArray[np.uint8], fps: float) -> None:
        """Waits as long as it takes to keep to `fps`."""
        pygame, size = self._pygame, (frame.shape[1], frame.shape[0])
        if self.dismissed:
            return
        screen = pygame.display.get_surface()
        if screen is None or screen.get_size() != size:
            try:
                pygame.display.init()
                screen = pygame.display.set_mode(size)
            except pygame.error as error:
                raise InputError(
                    f"No window can be opened: {error}. Use render_mode 'rgb_array'."
                ) from None
            pygame.display.set_caption("uav-gym")
        screen.blit(pygame.image.frombuffer(frame.tobytes(), size, "RGB"), (0, 0))
        pygame.display.flip()
        self._clock.tick(fps)
        if any(event.type == pygame.QUIT for event in pygame.event.get()):
            self.dismissed = True
            self.close()

    def close(self) -> None:
        self._pygame.display.quit()

    def __reduce__(self) -> tuple[Any, ...]:
        return Window, ()
