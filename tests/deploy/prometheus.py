"""Asking a Prometheus server."""

import json
import math
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener


class Prometheus:
    def __init__(self, address):
        self._address = address

    def ask(self, what, **parameters):
        url = f"http://{self._address}/api/v1/{what}?{urlencode(parameters)}"
        with build_opener(ProxyHandler({})).open(url, timeout=30) as page:
            return json.load(page)["data"]

    def values(self, query):
        """The numbers that a query gives now: none while the server starts, and never NaN."""
        try:
            series = self.ask("query", query=query)["result"]
        except OSError as error:
            if isinstance(error, HTTPError) and error.code != 503:
                raise AssertionError(f"{query}: {error.read().decode()}") from None
            return []
        return [value for each in series if not math.isnan(value := float(each["value"][1]))]

    def rules(self):
        return {
            rule["name"]: rule for group in self.ask("rules")["groups"] for rule in group["rules"]
        }
