# Stands in for python:3.11-slim. Its pip installs from wheels, since a build here has no network.
FROM stand-in/base
COPY . /wheels
ENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels LANG=C.UTF-8
