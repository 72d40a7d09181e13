"""``haps app``."""

import os
import signal
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from haps_core.app.model_actions import MODEL_VARIABLE
from haps_core.base.app_paths import home
from haps_core.estimator.haps import Haps
from haps_core.models.gru import DeepHit


def app(
    port: Annotated[int | None, Option(min=1, max=65535, help="The default is 8501.")] = None,
    address: Annotated[
        str, Option(help="Where to listen. Without sign-in, anyone who reaches it can use it.")
    ] = "localhost",
    browser: Annotated[bool, Option(help="Open a browser window.")] = True,
    model: Annotated[
        Path | None, Option(help="A saved model. The app is then only a calculator for it.")
    ] = None,
) -> None:
    """Open the app. By default it listens on this computer only, and sends nothing anywhere."""
    os.environ.pop(MODEL_VARIABLE, None)
    if model is not None:
        # A bad file, or a network without JAX, is refused here, where whoever named it is looking.
        learner = Haps.load(model).settings.learner("predictor")
        if isinstance(learner, DeepHit):
            learner.requirement.check("model")
        os.environ[MODEL_VARIABLE] = str(model.resolve())
    from streamlit.web.cli import main

    # Streamlit reads the rest of its settings from .streamlit/config.toml, beside app.py.
    flags = [f"--server.address={address}"]
    flags += [f"--server.port={port}"] if port else []
    flags += [] if browser else ["--server.headless=true"]
    # The server passes Ctrl+C on once it has stopped, which would end in "Aborted!" and status 1.
    signal.signal(signal.SIGINT, lambda *_: sys.exit(0))
    main(["run", str(home() / "app.py"), *flags], prog_name="streamlit")
