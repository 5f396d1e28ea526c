"""One text in every format: two documents, the first with an entity inside another."""

import json

COLUMNS = """\
-DOCSTART- -X- O O

Zoë NNP B-PER O
left VBD O O
Bank NNP B-ORG O
of IN I-ORG O
Köln NNP I-ORG B-LOC

She PRP O O
wept VBD O O

-DOCSTART- -X- O O
Oslo NNP B-LOC O
Lima NNP B-LOC O
"""
CONLLU = """\
# newdoc id = one
# sent_id = a
1	Zoë	Zoë	PROPN	NNP	_	2	nsubj	_	NER=B-PER
2	left	leave	VERB	VBD	_	0	root	_	NER=O
3	Bank	Bank	PROPN	NNP	_	2	obj	_	NER=B-ORG
4	of	of	ADP	IN	_	5	case	_	NER=I-ORG
5	Köln	Köln	PROPN	NNP	_	3	nmod	_	NER=I-ORG|NER2=B-LOC

# sent_id = b
1	She	she	PRON	PRP	_	2	nsubj	_	NER=O
2	wept	weep	VERB	VBD	_	0	root	_	NER=O

# newdoc id = two
# sent_id = c
1	Oslo	Oslo	PROPN	NNP	_	0	root	_	NER=B-LOC
2	Lima	Lima	PROPN	NNP	_	1	conj	_	NER=B-LOC
"""
TEXTS = ["Zoë left Bank of Köln She wept", "Oslo Lima"]
MARKS = [[(0, 3, "PER"), (9, 21, "ORG"), (17, 21, "LOC")], [(0, 4, "LOC"), (5, 9, "LOC")]]
EXPECTED = [
    (text.split(), [(text[start:end], label) for start, end, label in marks])
    for text, marks in zip(TEXTS, MARKS)
]


def lines(records):
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records)


def task(text, marks):
    values = [{"start": s, "end": e, "text": text[s:e], "labels": [x]} for s, e, x in marks]
    results = [{"type": "labels", "value": value} for value in values]
    return {"data": {"source": "web", "body": text}, "annotations": [{"result": results}]}


PAIRS = list(zip(TEXTS, MARKS))
FILES = {
    "columns": COLUMNS,
    "conllu": CONLLU,
    "doccano": lines({"text": text, "label": marks} for text, marks in PAIRS),
    "doccano relations": lines(
        {
            "text": text,
            "entities": [{"start_offset": s, "end_offset": e, "label": x} for s, e, x in marks],
        }
        for text, marks in PAIRS
    ),
    "prodigy": lines(
        {
            "text": text,
            "answer": "accept",
            "spans": [{"start": s, "end": e, "label": x} for s, e, x in marks],
        }
        for text, marks in PAIRS
    ),
    "label studio": json.dumps([task(*pair) for pair in PAIRS], ensure_ascii=False, indent=1),
}
PKU = """\
19980101-01-001-001/m  江/nr  泽民/nr  访问/v  [北京/ns  大学/n]nt  。/w
19980101-01-001-002/m  新华社/nt  记者/n  报道/v  [/w  １/２/m
19980101-01-002-001/m  中国/ns  人民/n  热爱/v  和平/n
"""
TREES = "( (S (NP-SBJ (-NONE- *)) (VP (VB See)\n (-LRB- -LRB-) (NNP Zoë))))\n(ROOT (UH Hi))\n"


def summary(docs):
    return [
        ([token.text for token in doc], [(span.text, span.label_) for span in doc.spans["sc"]])
        for doc in docs
    ]
