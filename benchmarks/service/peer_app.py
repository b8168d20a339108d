"""fastapi-users with database sessions and Argon2id at 64 MiB, t=3, p=4. Runs in .venv-peer.

`python peer_app.py` creates its tables; uvicorn serves `peer_app:app`.
"""

import asyncio
import os
import uuid
from typing import Annotated

from fastapi import Depends, FastAPI
from fastapi_users import BaseUserManager, FastAPIUsers, UUIDIDMixin, schemas
from fastapi_users.authentication import AuthenticationBackend, BearerTransport
from fastapi_users.authentication.strategy.db import DatabaseStrategy
from fastapi_users.db import SQLAlchemyBaseUserTableUUID, SQLAlchemyUserDatabase
from fastapi_users.password import PasswordHelper
from fastapi_users_db_sqlalchemy import access_token
from pwdlib import PasswordHash
from pwdlib.hashers.argon2 import Argon2Hasher
from sqlalchemy.ext.asyncio import AsyncSession, async_sessionmaker, create_async_engine
from sqlalchemy.orm import DeclarativeBase

engine = create_async_engine(os.environ["PEER_DATABASE_URL"])
sessions = async_sessionmaker(engine, expire_on_commit=False)
passwords = PasswordHelper(PasswordHash([Argon2Hasher(3, 65536, 4)]))


class Table(DeclarativeBase):
    pass


class Account(SQLAlchemyBaseUserTableUUID, Table):
    pass


class Token(access_token.SQLAlchemyBaseAccessTokenTableUUID, Table):
    pass


class Manager(UUIDIDMixin, BaseUserManager[Account, uuid.UUID]):
    pass


async def database():
    async with sessions() as session:
        yield session


Database = Annotated[AsyncSession, Depends(database)]


async def manager(session: Database):
    return Manager(SQLAlchemyUserDatabase(session, Account), passwords)


async def strategy(session: Database):
    return DatabaseStrategy(access_token.SQLAlchemyAccessTokenDatabase(session, Token), 86400)


backend = AuthenticationBackend("database", BearerTransport("login"), strategy)
users = FastAPIUsers(manager, [backend])
shown = schemas.BaseUser[uuid.UUID]
app = FastAPI()
app.include_router(users.get_auth_router(backend))
app.include_router(users.get_register_router(shown, schemas.BaseUserCreate))
app.include_router(users.get_users_router(shown, schemas.BaseUserUpdate), prefix="/users")


@app.get("/healthz")
async def healthz():
    return {}


async def create_tables():
    async with engine.begin() as connection:
        if engine.dialect.name == "sqlite":
            # The journal mode that pwsignal uses, and the faster one for this load.
            await connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        await connection.run_sync(Table.metadata.create_all)
    await engine.dispose()


if __name__ == "__main__":
    asyncio.run(create_tables())
