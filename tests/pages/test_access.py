"""Who is let in, and that any fault in the set-up lets nobody in."""

import time

import pytest
import streamlit as st
from streamlit.runtime.secrets import Secrets

from haps_core import HapsError
from pages.components import access
from pages.components.access import Policy

AUTH = {"redirect_uri": "r", "cookie_secret": "s", "client_id": "c"}
LISTED = Policy.of(AUTH | {"allowed": ["Clinik.org", "@ward.org", " one@example.net "]})


@pytest.mark.parametrize("email", ["a@clinik.org", "A@CLINIK.ORG", "b@ward.org", "One@example.net"])
def test_an_address_or_its_domain_is_on_the_list(email):
    assert LISTED.refusal({"email": email}) == ""
    assert LISTED.refusal({"email": email, "email_verified": "true"}) == ""
    for unverified in (False, "false", None):
        assert "not verified" in LISTED.refusal({"email": email, "email_verified": unverified})


def test_an_address_whose_domain_entra_has_not_verified_is_refused():
    for verified in (True, "true", "1"):
        assert LISTED.refusal({"email": "a@clinik.org", "xms_edov": verified}) == ""
    for unverified in (False, "false", "0", None):
        claims = {"email": "a@clinik.org", "email_verified": True, "xms_edov": unverified}
        assert "not verified" in LISTED.refusal(claims)


@pytest.mark.parametrize("issuer", ["https://accounts.google.com", "accounts.google.com"])
def test_google_vouches_only_for_gmail_and_the_workspace_domain(issuer):
    policy = Policy.of(AUTH | {"allowed": ["clinik.org", "one@example.net", "one@gmail.com"]})

    def refusal(email, **claims):
        return policy.refusal({"iss": issuer, "email": email, "email_verified": True} | claims)

    assert refusal("a@Clinik.org", hd="clinik.org") == refusal("one@gmail.com") == ""
    assert "not verified" in refusal("a@clinik.org")
    assert "not verified" in refusal("one@example.net")
    assert "not verified" in refusal("a@clinik.org", hd="example.net")
    assert "not verified" in refusal("a@clinik.org", hd="clinik.org", email_verified=False)


@pytest.mark.parametrize(
    "email",
    [
        "two@example.net",
        "a@sub.clinik.org",
        "a@notclinik.org",
        "a@clinik.org.example.com",
        "a@clinik.org@example.com",
        "a@clini\N{KELVIN SIGN}.org",
        "clinik.org",
        "",
        None,
        ["a@clinik.org"],
    ],
)
def test_a_near_miss_is_not(email):
    assert LISTED.refusal({"email": email})
    assert Policy.of(AUTH | {"allowed": ["*"]}).refusal({"email": email}) == ""


@pytest.mark.parametrize(
    ("auth", "cause"),
    [
        (AUTH, "nobody is allowed"),
        ({}, "nobody is allowed"),
        (True, "nobody is allowed"),
        (AUTH | {"allowed": "example.org"}, "nobody is allowed"),
        (AUTH | {"work": {"allowed": ["example.org"]}}, "Directly under"),
        (AUTH | {"allowed": ["a.org", "*.a.org"]}, "Entry 2"),
        (AUTH | {"allowed": ["a.org, b.org"]}, "Entry 1"),
        (AUTH | {"allowed": [""]}, "Entry 1"),
        (AUTH | {"allowed": ["*"], "cookie_secret": ""}, "no cookie_secret"),
        ({"allowed": ["*"], "redirect_uri": "r", "cookie_secret": "s"}, "no client_id"),
    ],
)
def test_a_fault_in_the_section_is_named(auth, cause):
    with pytest.raises(HapsError, match=cause):
        Policy.of(auth)


def test_named_providers_are_offered():
    named = AUTH | {"allowed": ["*"], "work": {"client_id": "w"}, "client_kwargs": {"prompt": ""}}
    assert Policy.of(named).providers == (None, "work")


def test_only_secrets_that_are_absent_or_have_no_such_section_leave_it_off(tmp_path, monkeypatch):
    path, option = tmp_path / "secrets.toml", st.config.get_option
    files = {"secrets.files": [str(path)]}
    monkeypatch.setattr(st.config, "get_option", lambda key: files.get(key) or option(key))

    def policy(content):
        if content is not None:
            path.write_bytes(content)
        monkeypatch.setattr(st, "secrets", Secrets())
        return access.policy()

    assert policy(None) is None
    assert policy(b"[database]\nport = 1") is None
    for broken in (b"[auth]\nallowed = [", "[auth]".encode("utf-16"), b"[auth]"):
        with pytest.raises(HapsError, match="restart the app"):
            policy(broken)


def test_a_sign_in_lapses_and_can_be_ended_without_ending_another():
    one = {"is_logged_in": True, "iss": "i", "sub": "s", "iat": time.time(), "nonce": "1"}
    other = one | {"nonce": "2"}
    assert access.is_signed_in(one)
    assert not access.is_signed_in(one | {"iat": time.time() - 12.01 * 3600})
    assert not access.is_signed_in(one | {"is_logged_in": "true"})
    access.end(one)
    assert (access.is_signed_in(one), access.is_signed_in(other)) == (False, True)
    assert access.user_key(one) == access.user_key(other) != access.user_key(one | {"iss": "j"})


def test_only_listening_beyond_this_computer_is_warned_of():
    for address in ("localhost", "127.0.0.1", "127.0.1.1", "::1"):
        assert access.exposure_warning(address) == ""
    for address in (None, "", "0.0.0.0", "::", "192.0.2.1", "ward-server"):
        assert "no sign-in" in access.exposure_warning(address)
