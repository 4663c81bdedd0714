"""The baseline of the inline benchmark: a FastAPI route that only stores its body, as durably as the service does."""

import os

import sqlalchemy as sa
import uvicorn
from fastapi import FastAPI

from lifemark.jobs.database import Database
from lifemark.settings import Settings

settings = Settings()
database, app = Database.of(settings), FastAPI()
bodies = sa.Table("bodies", sa.MetaData(), sa.Column("id", sa.Text, primary_key=True), sa.Column("body", sa.JSON))
bodies.create(database.engine)
INSERT = bodies.insert()


@app.get("/healthz")
def health():
    return {}


@app.post("/v1/valuations/mvl")
def store(body: dict):
    with database.write() as connection:
        connection.execute(INSERT, {"id": (id_ := os.urandom(12).hex()), "body": body})
    return {"id": id_}


uvicorn.run(app, port=settings.port, access_log=False)
