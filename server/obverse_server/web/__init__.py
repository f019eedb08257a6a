"""All of HTTP: the routes, each RPC by Connect, the metrics, the dashboard and the report."""
