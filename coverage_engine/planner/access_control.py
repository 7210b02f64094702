"""Restrict the planner's server to the browser page that has its token."""

from secrets import compare_digest

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_SECURITY_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: blob:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; object-src 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class AccessControlMiddleware:
    """ASGI middleware that refuses a request unless it passes three checks.

    The Host header must name this machine, which prevents DNS rebinding. The request must not come
    from another site's page. The token must be in the URL, or in the cookie that is set when the
    URL with the token is first opened.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app = app
        self._token = token
        self._allowed_hosts = {
            f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")
        }
        # The name includes the port, because a browser shares cookies among a host's ports.
        self._cookie_name = f"coverage-engine-{port}"

    def _is_valid_token(self, text: str) -> bool:
        return compare_digest(text.encode(errors="replace"), self._token.encode())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass a request to the application or answer 403. Every reply gets security headers."""
        request = Request(scope)
        host = request.headers.get("host", "")
        has_url_token = self._is_valid_token(request.query_params.get("token", ""))
        is_same_origin = request.headers.get("origin", f"http://{host}") == f"http://{host}"
        fetch_site = request.headers.get("sec-fetch-site", "none")
        is_same_origin &= has_url_token or fetch_site in ("none", "same-origin")

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_SECURITY_HEADERS)
                headers.setdefault("Cache-Control", "no-cache")
                if has_url_token and message["status"] == 200:
                    cookie = f"{self._cookie_name}={self._token}; Path=/; HttpOnly; SameSite=Strict"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        has_token = has_url_token or self._is_valid_token(
            request.cookies.get(self._cookie_name, "")
        )
        if host in self._allowed_hosts and is_same_origin and has_token:
            await self._app(scope, receive, send_with_headers)
        else:
            refusal = PlainTextResponse(
                "Open the address that coverage-engine planner printed.", 403
            )
            await refusal(scope, receive, send_with_headers)
