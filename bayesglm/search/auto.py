from bayesglm.search.exhaustive import Exhaustive


def search_for(search):
    return Exhaustive() if isinstance(search, str) else search


from bayesglm.search.base import Table

TABLES = {"exhaustive": Table}
