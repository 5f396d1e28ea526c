"""Turn a Hugging Face model into an `ExportedEncoder`. Only this step needs PyTorch."""

import hashlib
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..extras import require
from ..files.archive import pack, unpack
from .cache import open_cache
from .encoder import Encoder, ExportedEncoder
from .hub import version_of
from .loading import load_encoder, quietly

# Raise it when the export changes, so that the cache's earlier ones are not used.
EXPORT_VERSION = 1
WINDOW = 256
# int8 is used if it moves the vectors by less than this fraction of their standard deviation.
INT8_TOLERANCE = 0.25
# Any text will do: the few large channels of an encoder are the same for all.
CALIBRATION_TEXT = (
    "On Monday, Rosa Berg of the World Bank flew from Oslo to São Paulo. She paid $1,250 (too "
    "much!) for the ticket, and we haven't heard from her since 3 May."
)
CHECK_TEXT = "Thanks, Li Wei: the new office in Nairobi opens at 9 and has room for forty of us."


def exported_encoder(name: str) -> ExportedEncoder:
    """Export the named model, or read it from the cache if this version was exported before."""
    cache, key = open_cache(), export_key(name)
    if (data := cache.get(key)) is not None:
        return ExportedEncoder(**unpack(bytes(data)))
    for module in ("torch", "transformers", "onnx", "onnxruntime"):
        require(module, extra="encoder", purpose="Training with a pretrained encoder")
    with quietly():
        exported = _export(name, *load_encoder(name))
    cache.put(key, pack(exported._asdict()))
    return exported


def export_key(name: str) -> str:
    """Return the key under which the cache keeps the export of the named model."""
    return hashlib.sha256(f"{EXPORT_VERSION} {version_of(name, 'encoder')}".encode()).hexdigest()


def _export(name: str, model: Any, tokenizer: Any) -> ExportedEncoder:
    """Export the model with int8 weights, or with float32 if int8 changes its vectors too much."""
    import torch
    from onnxruntime.quantization import quantize_dynamic

    from .torch_modules import MiddleLayers, prepare_for_int8

    marked = tokenizer(CHECK_TEXT, return_special_tokens_mask=True)
    ids, ordinary = marked["input_ids"], np.flatnonzero(np.equal(marked["special_tokens_mask"], 0))
    prefix, suffix = ids[: ordinary[0]], ids[ordinary[-1] + 1 :]
    # RoBERTa's positions start at 2.
    positions = getattr(model.config, "max_position_embeddings", WINDOW + 2) - 2
    window = min(WINDOW, positions, tokenizer.model_max_length) - len(prefix) - len(suffix)

    def pieces(text: str) -> list[int]:
        return tokenizer(text, add_special_tokens=False)["input_ids"][:window]

    def inputs(text: str) -> Any:
        return torch.tensor([[*prefix, *pieces(text), *suffix]])

    module, check = MiddleLayers(model).eval(), np.array(pieces(CHECK_TEXT), np.int32)
    expected = module(inputs(CHECK_TEXT)).numpy()[len(prefix) : len(prefix) + len(check)]
    prepare_for_int8(module, inputs(CALIBRATION_TEXT))
    definition = np.frombuffer(tokenizer.backend_tokenizer.to_str().encode(), np.uint8)
    settings = prefix, suffix, tokenizer.unk_token_id or 0, window, expected.shape[1]
    with tempfile.TemporaryDirectory() as folder:
        exact, quantised = Path(folder, "float32.onnx"), Path(folder, "int8.onnx")
        try:
            torch.onnx.export(
                module,
                (inputs(CALIBRATION_TEXT),),
                str(exact),
                input_names=["pieces"],
                dynamic_axes={"pieces": {1: "length"}},
                opset_version=17,
                dynamo=False,
            )
            # With seven bits, processors without VNNI cannot overflow, and so agree with others.
            quantize_dynamic(exact, quantised, ["MatMul"], per_channel=True, reduce_range=True)
        except Exception as error:
            raise ValueError(f"{name} cannot be exported to ONNX: {error}") from error
        for path in (quantised, exact):
            exported = ExportedEncoder(np.fromfile(path, np.uint8), definition, *settings)
            errors = (Encoder(exported).run(check) - expected) / (expected.std(axis=0) + 1e-6)
            if np.sqrt(np.mean(errors**2)) < INT8_TOLERANCE:
                return exported
    raise ValueError(f"{name} gives other vectors in ONNX than in PyTorch. Use another encoder.")
