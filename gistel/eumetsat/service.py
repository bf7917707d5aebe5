"""A connection to EUMETSAT through eumdac, with the timeouts and retry limits that eumdac lacks."""

import logging
import os
import re
import textwrap
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar
from urllib.parse import urlparse

from gistel.errors import GistelError, UsageError, warn

T = TypeVar("T")

MOST_CONNECTIONS = 3
TIMEOUT = 60.0  # seconds of silence
ATTEMPTS, THROTTLED_ATTEMPTS = 5, 12
FIRST_PAUSE = 2.0  # seconds; it doubles at each attempt, up to 30 times this
LONGEST_WAIT = 6 * 3600  # seconds; the longest total wait for one request that the server asks to retry later
LONGEST_QUOTE = 400  # characters
AGAIN = "Run the same command again later; finished files are kept."
_WHICH_KEY = (
    "gistel needs the legacy consumer key and secret from https://api.eumetsat.int/api-key/, and cannot use "
    "EUMETSAT's new login by user name and password. With only that login, download the files with eumdac, "
    "and then run `gistel run FOLDER`."
)
LICENCE = (
    "Accept the licence for Meteosat data in your account, and wait up to an hour. "
    f"If you have done so, the kind of your key may be the cause. {_WHICH_KEY}"
)


class Refused(GistelError):
    """A failure that would affect every other product too, such as wrong credentials."""


class Answered(GistelError):
    """A request has failed, and `answer` says how the service answered."""

    def __init__(self, what: str, answer: str, advice: str) -> None:
        super().__init__(f"{what} failed: {answer}.", advice=advice)
        self.answer = answer


class Absent(Answered):
    """The service is up, but refuses this product or does not have it."""


class Denied(Absent):
    """A 403, which may concern one product or the account."""

    def __init__(self, what: str, answer: str) -> None:
        super().__init__(what, f"EUMETSAT denied access; {answer}", LICENCE)


class Broken(Answered):
    """The server keeps answering this request with a 5xx error."""


class Status(Exception):
    """An HTTP response with a status of 400 or more.

    `said` is its text, and `wait` the number of seconds after which the server wants the next request.
    """

    def __init__(self, code: int, said: str = "", wait: float = 0.0) -> None:
        message = f"the server answered {code}"
        if code == 429:
            message += " (too many requests)"
        if said:
            message += f': "{said}"'
        super().__init__(message)
        self.code = code
        self.said = said
        self.wait = wait


class Incomplete(Exception):
    """A transfer that was incomplete or corrupt, and should be retried."""


def credentials() -> tuple[str, str]:
    from eumdac.config import get_credentials_path

    key = os.environ.get("EUMETSAT_CONSUMER_KEY", "").strip()
    secret = os.environ.get("EUMETSAT_CONSUMER_SECRET", "").strip()
    if not (key and secret) and get_credentials_path().is_file():
        key, _, secret = get_credentials_path().read_text("utf-8").strip().partition(",")
    if not (key and secret):
        raise UsageError(
            "No EUMETSAT credentials. Run `eumdac set-credentials KEY SECRET`, or "
            f"set EUMETSAT_CONSUMER_KEY and EUMETSAT_CONSUMER_SECRET. {_WHICH_KEY}"
        )
    return key, secret


def _wait(response: Any) -> float:
    """Return the delay [s] that a response asks for, in its body or its Retry-After header; 0 if it asks for none."""
    with suppress(ValueError, KeyError, TypeError):
        return int(response.json()["message"]["retryAfter"]) / 1000 - time.time()
    with suppress(ValueError, KeyError):
        return float(int(response.headers["Retry-After"]))
    return 0.0


def quoted(text: str, secrets: Iterable[str]) -> str:
    """Return a server's message on one short line, with markup removed and `secrets` and tokens redacted."""
    for secret in filter(None, secrets):
        text = text.replace(secret, "***")
    text = re.sub(r"(?i)(access_token\W{1,5}|bearer )[\w.~+/=-]+", r"\1***", text)
    words = re.sub(r"<[^<>]*>|[\x00-\x1f\x7f-\x9f]", " ", text).split()
    return textwrap.shorten(" ".join(words), LONGEST_QUOTE, placeholder=" ...")


def _said(response: Any) -> str:
    """Return a response's text for an error message, with the token and the credentials redacted."""
    import requests

    token = response.request.headers.get("Authorization", "").rpartition(" ")[2]
    try:
        return quoted(response.text[:20_000], [token, *credentials()])
    except requests.RequestException:
        return ""


def _request(method: str, url: str, **options: Any) -> Any:
    """Send an HTTP request with a timeout, and raise Status for an error response.

    This replaces eumdac's own function, which has no timeout, retries 429 for ever and logs the token.
    """
    import requests

    response = requests.request(method, url, timeout=TIMEOUT, **options)
    if response.status_code >= 400:
        with response:
            wait = _wait(response) if response.status_code == 429 else 0.0
            raise Status(response.status_code, _said(response), wait)
    return response


@contextmanager
def connect() -> Iterator["Service"]:
    try:
        import eumdac
    except ImportError:
        raise GistelError(
            'Downloading needs eumdac. In the gistel folder, run: pip install ".[download]"'
        ) from None
    urls = eumdac.token.URLs()
    if address := os.environ.get("GISTEL_DATA_STORE"):
        url = urlparse(address)
        if url.scheme != "https" and url.hostname not in ("127.0.0.1", "localhost", "::1"):
            raise UsageError(
                "GISTEL_DATA_STORE must be an https address, since the credentials are sent to it."
            )
        urls["DEFAULT"]["api"] = address.rstrip("/")
    token = eumdac.AccessToken(credentials(), urls=urls)
    logger: logging.Logger = eumdac.logging.logger
    saved = eumdac.request._request, logger.disabled
    eumdac.request._request = _request
    logger.disabled = True  # its debug lines hold the token
    try:
        yield Service(token)
    finally:
        eumdac.request._request, logger.disabled = saved


@dataclass
class Service:
    token: Any
    stop: threading.Event = field(default_factory=threading.Event)
    on_bytes: Callable[[int], None] = lambda count: None

    def pause(self, seconds: float) -> None:
        if self.stop.wait(seconds):
            raise GistelError("Stopped.")

    def blocks(self, stream: Any, most: int) -> Iterator[bytes]:
        """Yield a response's bytes in blocks as they arrive. Raise Incomplete if there are more than `most`."""
        received = 0
        while block := stream.read1(1 << 20):
            self.on_bytes(len(block))
            self.pause(0)  # raises if the download was stopped
            received += len(block)
            if received > most:
                raise Incomplete("the server sent more than was expected")
            yield block

    def _reason(self, what: str, error: Exception) -> str:
        """Return why a request failed if it can be retried; otherwise raise the matching error.

        Other libraries' messages may hold the token, so none is passed on.
        """
        import requests
        import urllib3
        from eumdac.errors import EumdacError

        if isinstance(error, Status) and error.code == 401:
            raise Refused(
                f"EUMETSAT refused the credentials; {error}. Copy them again. {_WHICH_KEY}"
            ) from None
        if isinstance(error, Status) and error.code == 403:
            raise Denied(what, str(error)) from None
        if isinstance(error, Status) and error.code < 500 and error.code != 429:
            raise Absent(what, str(error), "Report it to EUMETSAT if it lasts.") from None
        if isinstance(error, Status | Incomplete):
            return str(error)
        if isinstance(error, requests.RequestException | urllib3.exceptions.HTTPError):
            return f"the connection failed or stalled ({type(error).__name__})"
        if isinstance(
            error, EumdacError | LookupError | ValueError | TypeError | AttributeError | SyntaxError
        ):
            return f"the answer was not understood ({type(error).__name__})"
        raise error

    def attempt(self, what: str, action: Callable[[], T]) -> T:
        """Call `action` and return its result, retrying transient failures with exponential backoff.

        It waits as long as the server asks, up to LONGEST_WAIT in all, and renews the token once after a 401. `what`
        names the request in error messages.
        """
        renewed = False
        failures = 0
        waited = 0.0
        while True:
            try:
                return action()
            except Exception as error:
                code = error.code if isinstance(error, Status) else 0
                wait = error.wait if isinstance(error, Status) else 0.0
                if code == 401 and not renewed:
                    renewed = True
                    self.token._expiration = 0
                    continue
                reason = self._reason(what, error)
            if wait > 0:
                waited += max(wait, 30)
                if waited > LONGEST_WAIT:
                    raise Refused(
                        f"{what} failed: {reason}, and asks to wait {wait / 60:.0f} minutes more. {AGAIN}"
                    )
                if wait > 60:
                    warn(f"EUMETSAT asks to wait {wait / 60:.0f} minutes. The download will then go on.")
                self.pause(wait + 0.05)
            else:
                failures += 1
                most_failures = THROTTLED_ATTEMPTS if code == 429 else ATTEMPTS
                if failures >= most_failures:
                    if code >= 500:
                        raise Broken(what, reason, AGAIN)
                    raise Answered(what, reason, AGAIN)
                self.pause(FIRST_PAUSE * min(2 ** (failures - 1), 30))
