"""The routes: our own, and those that Label Studio calls on an ML backend."""

from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from statistics import fmean
from typing import Any

from fastapi import FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from ..corpus.formats.label_studio import prediction
from ..corpus.objects.marks import checked_text
from .api_page import add_api_page
from .guard import Credentials, Guard
from .labelling_config import controls_of
from .reports import Source, read_project
from .service import Served, Service

MOST_CHARACTERS, MOST_TEXTS = 1_000_000, 10_000
Json = dict[str, Any]


class Texts(BaseModel):
    """The texts to find entities in. Each has at most a million characters."""

    texts: list[str] = Field(max_length=MOST_TEXTS, examples=[["Rosa Berg visited Oslo."]])


class Entity(BaseModel):
    """An entity in a text. Its offsets count characters, that is Unicode code points."""

    start: int
    end: int
    label: str
    confidence: float | None


class Document(BaseModel):
    entities: list[Entity]


class Documents(BaseModel):
    documents: list[Document]


def create_app(service: Service, credentials: Credentials | None = None) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        service.start()
        yield
        service.stop()

    app = FastAPI(title="spacy-dgm", lifespan=lifespan, docs_url=None, redoc_url=None)
    add_api_page(app)
    app.add_middleware(Guard, credentials=credentials)
    app.exception_handler(RequestValidationError)(_invalid)

    @app.post("/entities", response_model=Documents)
    def entities(body: Texts) -> Json:
        """Find the entities in each text."""
        with _client_errors():
            found = service.served.entities(list(map(_checked, body.texts)))
        return {"documents": [{"entities": [m._asdict() for m in of_text]} for of_text in found]}

    @app.get("/health")
    @app.get("/", include_in_schema=False)
    async def health() -> Json:
        """Report the model's version. If the latest training failed, `failure` says why."""
        return {"status": "UP", "model_version": service.served.version, "failure": service.failure}

    for handler in (setup, validate, predict, webhook, train):
        app.post(f"/{handler.__name__}", tags=["Label Studio"], summary=handler.__doc__)(
            _route(handler, service)
        )
    app.get("/versions", tags=["Label Studio"])(lambda: {"versions": [service.served.version]})
    return app


def _route(handler: Callable[[Service, Json], Json], service: Service) -> Callable[[Json], Json]:
    def route(body: Json) -> Json:
        with _client_errors():
            return handler(service, body)

    return route


def setup(service: Service, body: Json) -> Json:
    """Check a project's labelling config"""
    controls_of(body.get("schema") or body.get("label_config") or "")
    return {"model_version": service.served.version}


def validate(service: Service, body: Json) -> Json:
    """Check a labelling config"""
    return setup(service, {"schema": body.get("config")})


def predict(service: Service, body: Json) -> Json:
    """Draft the entities of tasks"""
    served, config = service.served, body.get("label_config") or ""
    return {"results": _predictions(served, [task["data"] for task in body["tasks"]], config)}


def _predictions(served: Served, tasks: list[Json], config: str) -> list[Json]:
    results: list[list[Json]] = [[] for _ in tasks]
    for control in controls_of(config):
        texts = [_checked(control.text_of(data) or "") for data in tasks]
        for regions, text, found in zip(results, texts, served.entities(texts)):
            if not served.is_calibrated:
                found = [mention._replace(confidence=None) for mention in found]
            valued = [(m.start, m.end, control.value_for(m.label), m.confidence) for m in found]
            kept = [mention for mention in valued if mention[2]]
            regions += prediction(text, kept, control.from_name, control.to_name)["result"]
    if not served.is_calibrated:
        return [{"model_version": served.version, "result": regions} for regions in results]
    scores = [[region.get("score", 1.0) for region in regions] for regions in results]
    return [
        {"model_version": served.version, "result": regions, "score": fmean(of_task or [0.0])}
        for regions, of_task in zip(results, scores)
    ]


def webhook(service: Service, body: Json) -> Json:
    """Store a change to an annotation, and learn from it"""
    action, store = body["action"], service.store
    settings = body.get("project")
    config = settings.get("label_config") or "" if isinstance(settings, dict) else ""
    if not store:
        return {"status": "ignored"}
    project = read_project(settings)
    if action == "ANNOTATION_CREATED":
        store.put([(body["task"], body["annotation"])], config, Source.CREATION, project)
    elif action == "ANNOTATION_UPDATED":
        store.put([(body["task"], body["annotation"])], config, Source.EDIT, project)
    elif action == "ANNOTATIONS_CREATED":
        tasks = {task["id"]: task for task in body["task"]}
        pairs = [(tasks[item["task"]], item) for item in body["annotation"]]
        store.put(pairs, config, Source.CREATION, project)
    elif action == "ANNOTATIONS_DELETED":
        store.delete(annotations=[item["id"] for item in body["annotations"]], project=project)
    elif action == "TASKS_DELETED":
        store.delete(tasks=[item["id"] for item in body["tasks"]], project=project)
    elif action != "START_TRAINING":
        return {"status": "ignored"}
    service.retrain()
    return {"status": "ok"}


def train(service: Service, body: Json) -> Json:
    """Store annotated tasks, and learn from them"""
    if not service.store:
        raise ValueError("This server does not learn. Start it with --learn DIR.")
    config, project = body.get("label_config") or "", read_project(body.get("project"))
    service.store.put_tasks(body["annotations"], config, Source.EDIT, project)
    service.retrain()
    return {"status": "ok"}


def _checked(text: str) -> str:
    if len(text) > MOST_CHARACTERS:
        raise HTTPException(413, f"A text has over {MOST_CHARACTERS:,} characters.")
    return checked_text(text)


@contextmanager
def _client_errors() -> Iterator[None]:
    """Turn an error that a bad request causes in the block into an answer with status 422."""
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        cause = (
            error if isinstance(error, ValueError) else f"A field is missing or wrong: {error!r}"
        )
        raise HTTPException(422, str(cause)[:500].encode(errors="replace").decode()) from error


async def _invalid(_: Request, error: RequestValidationError) -> JSONResponse:
    """Answer an invalid request with status 422 and only the causes.

    FastAPI's own answer repeats the input, which can be large or invalid as text.
    """
    causes = [f"{'.'.join(map(str, e['loc']))!a}: {e['msg']}" for e in error.errors()[:5]]
    return JSONResponse({"detail": "; ".join(causes)}, 422)
