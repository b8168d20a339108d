"""Notes for signed-in users. Run from examples/fastapi_host: uvicorn app.main:app"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import Body, Depends, FastAPI
from sqlalchemy import insert, select

from app.notes import DATABASE_URL, engine, metadata, notes
from pwsignal import Hooks, PwSignal, Settings, User


def add_note(user: User, text: str = "Welcome!") -> None:
    with engine.begin() as connection:
        connection.execute(insert(notes).values(owner_id=user.id, text=text))


auth = PwSignal(Settings(database_url=DATABASE_URL), hooks=Hooks(after_register=add_note))
CurrentUser = Annotated[User, Depends(auth.current_user)]


@asynccontextmanager
async def lifespan(app: FastAPI) -> AsyncIterator[None]:
    metadata.create_all(engine)
    async with auth.lifespan(app):
        yield


app = FastAPI(title="Notes", lifespan=lifespan)
app.include_router(auth.router, prefix="/auth")


@app.get("/notes")
def list_notes(user: CurrentUser) -> list[str]:
    mine = select(notes.c.text).where(notes.c.owner_id == user.id).order_by(notes.c.id)
    with engine.connect() as connection:
        return list(connection.scalars(mine))


@app.post("/notes", status_code=201)
def write_note(user: CurrentUser, text: Annotated[str, Body(embed=True)]) -> None:
    add_note(user, text)
