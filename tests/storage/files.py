"""Model files with one thing changed."""

import io
import json
import zipfile

import numpy as np


def saved(model, **options):
    model.save(file := io.BytesIO(), **options)
    return file.getvalue()


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return out


def npy(array):
    np.save(out := io.BytesIO(), array)
    return out.getvalue()


def changed(content, path, change):
    """``path`` is the keys to a value or an array, with spaces between them."""
    parts = members(content)
    holder = document = json.loads(parts["model.json"])
    *keys, last = (int(key) if key.isdigit() else key for key in path.split())
    for key in keys:
        holder = holder[key]
    value = holder.get(last) if isinstance(holder, dict) else holder[last]
    if isinstance(value, str) and value in parts:
        parts[value] = npy(change(np.load(io.BytesIO(parts[value]))))
    else:
        holder[last] = change(value)
    return zipped(parts | {"model.json": json.dumps(document)})
