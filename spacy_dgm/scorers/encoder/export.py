"""Turn a Hugging Face model into an `ExportedEncoder`. This step needs PyTorch."""

import hashlib
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Bytes
from ...base.extras import require
from ...base.files.archive import pack, unpack
from ..pretrained.cache import open_cache
from ..pretrained.hub import ModelFiles, version_of
from .loading import load_classifier, load_encoder, quietly
from .runtime import Depth, Encoder, ExportedEncoder

# Raise it when the export changes, so that the cache's earlier ones are not used.
EXPORT_VERSION = 2
WINDOW = 256
# int8 is used if it moves the vectors by less than this fraction of their standard deviation.
INT8_TOLERANCE = 0.25
# Any text will do: the few large channels of an encoder are the same for all.
CALIBRATION_TEXT = (
    "On Monday, Rosa Berg of the World Bank flew from Oslo to São Paulo. She paid $1,250 (too "
    "much!) for the ticket, and we haven't heard from her since 3 May."
)
CHECK_TEXT = "Thanks, Li Wei: the new office in Nairobi opens at 9 and has room for forty of us."


class PieceFormat(NamedTuple):
    """How text becomes a model's input. `ExportedEncoder` has these fields, and describes them."""

    tokenizer: Bytes
    prefix: list[int]
    suffix: list[int]
    unknown: int
    window: int

    @classmethod
    def of(cls, model: Any, tokenizer: Any) -> "PieceFormat":
        marked = tokenizer(CHECK_TEXT, return_special_tokens_mask=True)
        ordinary = np.flatnonzero(np.equal(marked["special_tokens_mask"], 0))
        prefix, suffix = marked["input_ids"][: ordinary[0]], marked["input_ids"][ordinary[-1] + 1 :]
        # RoBERTa's positions start at 2.
        positions = getattr(model.config, "max_position_embeddings", WINDOW + 2) - 2
        window = min(WINDOW, positions, tokenizer.model_max_length) - len(prefix) - len(suffix)
        definition = np.frombuffer(tokenizer.backend_tokenizer.to_str().encode(), np.uint8)
        return cls(definition, prefix, suffix, tokenizer.unk_token_id or 0, window)


def require_pytorch(purpose: str = "Training with a pretrained encoder") -> None:
    for module in ("torch", "transformers", "onnx", "onnxruntime"):
        require(module, extra="encoder", purpose=purpose)


def exported_encoder(name: str, depth: Depth = None) -> ExportedEncoder:
    """Export the named model, or read it from the cache if this version was exported before."""
    cache, key = open_cache(), export_key(name, depth)
    if (data := cache.get(key)) is not None:
        return ExportedEncoder(**unpack(bytes(data)))
    require_pytorch()
    from .torch_modules import TappedEncoder

    with quietly():
        model, tokenizer = load_encoder(name)
    exported = export(name, TappedEncoder(model, depth), tokenizer).exported
    cache.put(key, pack(exported._asdict()))
    return exported


def exported_classifier(files: ModelFiles, config: Any) -> Encoder:
    """Export all of a token classifier, given what `classifier_config` returned for its files."""
    from .torch_modules import TagProbabilities

    with quietly():
        model, tokenizer = load_classifier(files, config)
    return export(files.name, TagProbabilities(model), tokenizer)


def export_key(name: str, depth: Depth = None) -> str:
    """Return the key under which the cache keeps the export of the named model."""
    identity = f"{EXPORT_VERSION} {version_of(name, 'encoder')} {depth}"
    return hashlib.sha256(identity.encode()).hexdigest()


def export(name: str, module: Any, tokenizer: Any) -> Encoder:
    """Export a `TappedEncoder` or `TagProbabilities`, which is changed in the process.

    Its weights become int8, or stay float32 if int8 changes its vectors too much.
    """
    with quietly():
        return _export(name, module.eval().requires_grad_(False), tokenizer)


def _export(name: str, module: Any, tokenizer: Any) -> Encoder:
    import torch
    from onnxruntime.quantization import quantize_dynamic

    from .torch_modules import prepare_for_int8

    form = PieceFormat.of(module.model, tokenizer)

    def pieces(text: str) -> list[int]:
        return tokenizer(text, add_special_tokens=False)["input_ids"][: form.window]

    def inputs(text: str) -> Any:
        return torch.tensor([[*form.prefix, *pieces(text), *form.suffix]])

    check = np.array(pieces(CHECK_TEXT), np.int32)
    expected = module(inputs(CHECK_TEXT)).numpy()[len(form.prefix) :][: len(check)]
    prepare_for_int8(module, inputs(CALIBRATION_TEXT))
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
            # With seven bits, processors without VNNI cannot overflow, and agree with others.
            quantize_dynamic(exact, quantised, ["MatMul"], per_channel=True, reduce_range=True)
        except Exception as error:
            raise ValueError(f"{name} cannot be exported to ONNX: {error}") from error
        for path in (quantised, exact):
            encoder = Encoder(
                ExportedEncoder(np.fromfile(path, np.uint8), *form, expected.shape[1])
            )
            errors = (encoder.run(check) - expected) / (expected.std(axis=0) + 1e-6)
            if np.sqrt(np.mean(errors**2)) < INT8_TOLERANCE:
                return encoder
    raise ValueError(f"{name} gives other vectors in ONNX than in PyTorch. Use another encoder.")
