"""Send the models and image formats that a program has registered to the workers, which do not run that program."""

import os
import socket
from typing import NamedTuple, Self

from gistel.models import registry
from gistel.satellite import formats
from gistel.user_code import UserCode


def _this_process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


class Extensions(NamedTuple):
    home: tuple[str, int]  # the process that has them already
    models: list[registry.Model]
    probes: list[UserCode]
    readers: dict[str, UserCode]

    @classmethod
    def of_this_process(cls) -> Self:
        return cls(_this_process(), registry.users_models(), *formats.users_formats())

    def install(self) -> None:
        if self.home != _this_process():
            registry.add(self.models)
            formats.add_users_formats(self.probes, self.readers)
