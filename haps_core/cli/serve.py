"""``haps app``."""

import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

from typer import Option

from haps_core.base.home import home
from haps_core.estimator.haps import Haps

MODEL_VARIABLE = "HAPS_SERVED_MODEL"


def app(
    port: Annotated[int | None, Option(min=1, max=65535, help="The default is 8501.")] = None,
    address: Annotated[
        str, Option(help="Where to listen. The app has no login: anyone who reaches it can use it.")
    ] = "localhost",
    browser: Annotated[bool, Option(help="Open a browser window.")] = True,
    model: Annotated[
        Path | None, Option(help="A saved model. The app is then only a calculator for it.")
    ] = None,
) -> None:
    """Open the app. It listens on this computer only, and sends nothing anywhere."""
    os.environ.pop(MODEL_VARIABLE, None)
    if model is not None:
        Haps.load(model)  # A bad file is refused here, where whoever named it is looking.
        os.environ[MODEL_VARIABLE] = str(model.resolve())
    from streamlit.web.cli import main

    if model is None:
        # The pages lie beside app.py, outside this package.
        sys.path.insert(0, str(home()))
        import_module("pages.components.head_start").begin()
    # Streamlit reads the rest of its settings from .streamlit/config.toml, beside app.py.
    flags = [f"--server.address={address}"]
    flags += [f"--server.port={port}"] if port else []
    flags += [] if browser else ["--server.headless=true"]
    main(["run", str(home() / "app.py"), *flags], prog_name="streamlit")
