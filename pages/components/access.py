"""Who may use the app. Sign-in is on when Streamlit's secrets have an ``[auth]`` section."""

import hashlib
import ipaddress
import re
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import streamlit as st
from streamlit.errors import StreamlitSecretNotFoundError

from haps_core import HapsError

# Streamlit's cookie lasts 30 days: too long for a shared computer, or for someone who has left.
SIGN_IN_HOURS = 12
ANYONE = "*"
_ENTRY = re.compile(r"\*|([^@\s*,]*@)?[^@\s*,.][^@\s*,]*")
_GOOGLE = "https://accounts.google.com", "accounts.google.com"
_REMEDY = "Correct secrets.toml and restart the app."
_SIGNED_OUT: dict[tuple[Any, ...], float] = {}  # by sign-in, when it would have lapsed
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Policy:
    """The ``allowed`` addresses and domains, and the providers' names: None for an unnamed one."""

    allowed: frozenset[str]
    providers: tuple[str | None, ...]

    @classmethod
    def of(cls, auth: Any) -> "Policy":
        """From the ``[auth]`` section. A fault in it shuts everyone out."""
        allowed = auth.get("allowed") if isinstance(auth, Mapping) else None
        if not allowed or not isinstance(allowed, list):
            raise HapsError(
                "Sign-in is on, but nobody is allowed in. Directly under [auth], list addresses or "
                f'domains, as in allowed = ["example.org"]. {_REMEDY}'
            )
        for place, entry in enumerate(allowed, 1):
            if not (isinstance(entry, str) and _ENTRY.fullmatch(entry.strip())):
                raise HapsError(
                    f'Entry {place} of allowed is not an address, a domain or "*". {_REMEDY}'
                )
        sections = {None: auth, **{k: v for k, v in auth.items() if isinstance(v, Mapping)}}
        providers = tuple(name for name, each in sections.items() if "client_id" in each)
        missing = [key for key in ("redirect_uri", "cookie_secret") if not auth.get(key)]
        if missing := missing + ["client_id"] * (not providers):
            raise HapsError(f"Sign-in is on, but [auth] has no {missing[0]}. {_REMEDY}")
        return cls(frozenset(_lower(each.strip()).removeprefix("@") for each in allowed), providers)

    def refusal(self, claims: Mapping[str, Any]) -> str:
        """Why someone who has signed in may not enter; empty if they may."""
        if ANYONE in self.allowed:
            return ""
        email = claims.get("email")
        if not isinstance(email, str) or email.count("@") != 1:
            return "Your sign-in gave no email address, so it cannot be found on this app's list."
        if not _is_vouched_for(email, claims):
            return f"Your provider has not verified the address {email}."
        if self.allowed.isdisjoint({_lower(email), _lower(email).partition("@")[2]}):
            return f"{email} is not on this app's list."
        return ""


def policy() -> Policy | None:
    """None if sign-in is off. Unreadable secrets are an error, since they may turn it on."""
    try:
        auth = st.secrets.get("auth")
    except (StreamlitSecretNotFoundError, OSError, ValueError) as error:
        if getattr(error, "error_id", None) == "no-secrets-found":
            return None
        raise HapsError(
            f"The secrets file cannot be read, so the app is closed. The log says why. {_REMEDY}"
        ) from error
    return None if auth is None else Policy.of(auth)


def is_signed_in(claims: Mapping[str, Any]) -> bool:
    """Whether these are the claims of a sign-in that has neither lapsed nor been ended."""
    return (
        claims.get("is_logged_in") is True
        and time.time() < _lapse(claims)
        and _sign_in(claims) not in _SIGNED_OUT
    )


def end(claims: Mapping[str, Any]) -> None:
    """Refuse this sign-in from now on. Other tabs, and any copy of its cookie, still carry it."""
    with _LOCK:
        for each in [each for each, lapse in _SIGNED_OUT.items() if lapse < time.time()]:
            del _SIGNED_OUT[each]
        _SIGNED_OUT[_sign_in(claims)] = _lapse(claims)


def user_key(claims: Mapping[str, Any]) -> str:
    """Stands for a user. An address can pass to someone else; an issuer's subject cannot."""
    return hashlib.sha256(repr((claims["iss"], claims["sub"])).encode()).hexdigest()


def exposure_warning(address: str | None) -> str:
    """What to tell whoever listens at ``address`` without sign-in; empty on this computer alone."""
    try:
        is_local = ipaddress.ip_address(address or "0.0.0.0").is_loopback
    except ValueError:
        is_local = str(address).lower() == "localhost"
    return (
        ""
        if is_local
        else f"HAPS is listening on {address or 'every address'} with no sign-in. Anyone who can "
        "reach this computer can use it, and any model that it serves. To turn sign-in on, see "
        "docs/hosting.md."
    )


def _is_vouched_for(email: str, claims: Mapping[str, Any]) -> bool:
    """Whether the provider stands behind this address, as far as its claims tell."""
    # xms_edov is Entra ID's mark. Either may be left out, and some providers send text.
    marks = [str(claims.get(name, True)).lower() for name in ("email_verified", "xms_edov")]
    # Google calls an address verified even after its mailbox has passed to someone else. It
    # answers only for Gmail, and for the Workspace domain in hd.
    hosted = "gmail.com", _lower(str(claims.get("hd") or "gmail.com"))
    is_foreign = claims.get("iss") in _GOOGLE and _lower(email).partition("@")[2] not in hosted
    return set(marks) <= {"true", "1"} and not is_foreign


def _lower(text: str) -> str:
    # Unicode would lower the Kelvin sign to k, which makes two domains one.
    return text.encode().lower().decode()


def _lapse(claims: Mapping[str, Any]) -> float:
    return float(claims.get("iat", 0)) + 3600 * SIGN_IN_HOURS


def _sign_in(claims: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(claims.get(name) for name in ("iss", "sub", "iat", "nonce"))
