"""Transformers with random weights, in a folder. Without PyTorch, importing this skips a test."""

import pytest

from .conftest import sample

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")
tokenizers = pytest.importorskip("tokenizers")

SIZES = {"hidden_size": 32, "num_hidden_layers": 6, "num_attention_heads": 2}
WITHOUT_TORCH = """
import sys
sys.modules.update(dict.fromkeys(["torch", "transformers", "onnx", "huggingface_hub"]))
import spacy
print([(e.text, e.label_) for e in spacy.load(sys.argv[1])("We met Rosa Berg in Oslo.").ents])
"""


def tokenizer_of(kind):
    models, splitters, trainers = tokenizers.models, tokenizers.pre_tokenizers, tokenizers.trainers
    model, splitter, trainer = {
        "WordPiece": (
            models.WordPiece(unk_token="<unk>"),
            splitters.BertPreTokenizer(),
            trainers.WordPieceTrainer,
        ),
        "BPE": (models.BPE(), splitters.ByteLevel(), trainers.BpeTrainer),
        "Unigram": (models.Unigram(), splitters.Metaspace(), trainers.UnigramTrainer),
    }[kind]
    tokenizer, special = tokenizers.Tokenizer(model), ["<s>", "<pad>", "</s>", "<unk>"]
    tokenizer.pre_tokenizer = splitter
    unknown = {"unk_token": "<unk>"} if kind == "Unigram" else {}
    settings = trainer(vocab_size=300, special_tokens=special, show_progress=False, **unknown)
    tokenizer.train_from_iterator([doc.text for doc in sample(10)], settings)
    tokenizer.post_processor = tokenizers.processors.TemplateProcessing(
        single="<s> $A </s>", special_tokens=[("<s>", 0), ("</s>", 2)]
    )
    return transformers.PreTrainedTokenizerFast(tokenizer_object=tokenizer, unk_token="<unk>")


def save(folder, model_type, kind="WordPiece"):
    torch.manual_seed(0)
    config = transformers.AutoConfig.for_model(
        model_type, vocab_size=310, max_position_embeddings=66, intermediate_size=48, **SIZES
    )
    transformers.AutoModel.from_config(config).save_pretrained(folder)
    tokenizer_of(kind).save_pretrained(folder)
    return str(folder)
