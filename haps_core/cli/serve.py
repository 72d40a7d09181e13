"""``haps app``."""

from typing import Annotated

from typer import Option

from haps_core.home import home


def app(
    port: Annotated[int | None, Option(min=1, max=65535, help="The default is 8501.")] = None,
    address: Annotated[
        str, Option(help="Where to listen. The app has no login: anyone who reaches it can use it.")
    ] = "localhost",
    browser: Annotated[bool, Option(help="Open a browser window.")] = True,
) -> None:
    """Open the app. It listens on this computer only, and sends nothing anywhere."""
    from streamlit.web.cli import main

    # Streamlit reads the rest of its settings from .streamlit/config.toml, beside app.py.
    flags = [f"--server.address={address}"]
    flags += [f"--server.port={port}"] if port else []
    flags += [] if browser else ["--server.headless=true"]
    main(["run", str(home() / "app.py"), *flags], prog_name="streamlit")
