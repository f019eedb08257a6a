"""The service and gRPC: check a role, translate a request, call the rules, and map errors."""
