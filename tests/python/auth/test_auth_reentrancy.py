"""From every callback of a domain and of an auth, do the worst. Each message still finishes once."""

import gc

import pytest
from auth_support import DOMAINS, REALM, Request, greet, guard, knows_ada, make_domain
from harness import Gio, GLib, GObject, Soup, curl, run_until


def spin(*_):
    loop = GLib.MainLoop()
    GLib.idle_add(loop.quit)
    loop.run()


def pause_a_while(_server, _domain, message):
    message.pause()
    GLib.idle_add(message.unpause)


def replace_callbacks(_server, domain, _message):
    domain.set_filter(lambda *_: True)
    domain.set_generic_auth_callback(knows_ada)
    domain.add_path("/more")
    gc.collect()


def drop_domain(server, domain, _message):
    server.remove_auth_domain(domain)
    gc.collect()


# What a callback does, and whether the client still gets its answer.
SERVER_ACTIONS = {
    "pause": (pause_a_while, True),
    "spin": (spin, True),
    "replace": (replace_callbacks, True),
    "drop": (drop_domain, True),
    "disconnect": (lambda server, *_: server.disconnect(), False),
    "steal": (lambda _server, _domain, message: message.steal_connection().close(), False),
}


class Subclass(Soup.AuthDomain):
    def do_accepts(self, message, _header):
        self.act("accepts", self, message)
        return "ada"

    def do_challenge(self, message):
        self.act("challenge", self, message)
        return "Basic realm=r"


def domain_acting_in(site, act):
    def filter_(domain, message):
        return act("filter", domain, message) or True

    def generic(domain, message, user):
        return act("generic", domain, message) or knows_ada(domain, message, user)

    def basic(domain, message, *_):
        return act("basic", domain, message) or True

    def digest(domain, message, user):
        return act("digest", domain, message) or domain.encode_password(user, REALM, "secret")

    kind = {"accepts": Subclass, "challenge": Subclass, "basic": Soup.AuthDomainBasic}.get(site, Soup.AuthDomainDigest)
    domain = kind(realm=REALM, add_path="/")
    domain.act = act
    domain.set_filter(filter_)
    domain.set_generic_auth_callback(generic)
    if site in ("basic", "digest"):
        domain.set_auth_callback(basic if site == "basic" else digest)
    return domain


@pytest.mark.parametrize("action", SERVER_ACTIONS)
@pytest.mark.parametrize("site", ["filter", "generic", "basic", "digest", "accepts", "challenge"])
def test_from_a_domains_callback(server, site, action):
    perform, is_answered = SERVER_ACTIONS[action]
    acted, ended = [], []

    def act(here, domain, message):
        if here == site and not acted:
            acted.append(message)
            perform(server, domain, message)

    for signal in ("request-finished", "request-aborted"):
        server.connect(signal, lambda _server, message: ended.append(message))
    reply = curl(guard(server, domain_acting_in(site, act)), "--anyauth", "-u", "ada:secret", check=False)
    spin()
    assert len(acted) == 1
    if is_answered:
        assert reply.status == 200
    elif action == "disconnect":
        assert reply.exit_code != 0
    # A stolen message is the program's own.
    assert ended.count(acted[0]) == 1 or (action == "steal" and acted[0] not in ended)


class Hooked(Soup.Auth):
    """Basic for ada, which calls `act` from each of its methods."""

    scheme_name = GObject.Property(type=str, default="Basic")
    strength = GObject.Property(type=int, default=9)
    has_password = False

    def do_update(self, *_):
        return self.act("update") or True

    def do_get_protection_space(self, _uri):
        return self.act("get_protection_space") or ["/"]

    def do_authenticate(self, *_):
        self.has_password = self.act("authenticate") or True

    def do_is_authenticated(self):
        return self.act("is_authenticated") or self.has_password

    def do_can_authenticate(self):
        return self.act("can_authenticate") or True

    def do_is_ready(self, _message):
        return self.act("is_ready") or self.has_password

    def do_get_authorization(self, _message):
        return self.act("get_authorization") or "Basic YWRhOnNlY3JldA=="


def forget_session(scene):
    scene["session"] = None
    gc.collect()


# What a callback does, and the outcomes that are then right.
CLIENT_ACTIONS = {
    "spin": (spin, {200}),
    "clear": (lambda it: it["session"].get_feature(Soup.AuthManager).clear_cached_credentials(), {200}),
    "remove scheme": (lambda it: it["session"].remove_feature_by_type(Hooked), {200}),
    "remove manager": (lambda it: it["session"].remove_feature_by_type(Soup.AuthManager), {200, 401}),
    "drop session": (forget_session, {200}),
    "cancel auth": (lambda it: it["auth"].cancel(), {200, 401}),
    "cancel": (lambda it: it["cancellable"].cancel(), {"cancelled"}),
    "abort": (lambda it: it["session"].abort(), {"cancelled"}),
}
CLIENT_SITES = [name[3:] for name in vars(Hooked) if name.startswith("do_") and "property" not in name] + [
    "signal",
    "notify",
]


@pytest.mark.parametrize("action", CLIENT_ACTIONS)
@pytest.mark.parametrize("site", CLIENT_SITES)
def test_from_an_auths_callback(server, monkeypatch, site, action):
    perform, allowed = CLIENT_ACTIONS[action]
    scene, outcomes, finished = {"session": Soup.Session(), "cancellable": Gio.Cancellable()}, [], []

    def act(auth, here):
        if here == site and "auth" not in scene:
            scene["auth"] = auth
            perform(scene)

    def authenticate(_message, auth, _retrying):
        auth.connect("notify::is-authenticated", lambda auth, _: act(auth, "notify"))
        act(auth, "signal")
        auth.authenticate("ada", "secret")
        return True

    def done(session, result):
        try:
            session.send_and_read_finish(result)
            outcomes.append(message.get_status())
        except GLib.Error as error:
            outcomes.append("cancelled" if error.code == Gio.IOErrorEnum.CANCELLED else error)

    monkeypatch.setattr(Hooked, "act", act, raising=False)
    scene["session"].add_feature_by_type(Hooked)
    message = Soup.Message.new("GET", guard(server, make_domain(Soup.AuthDomainBasic)))
    message.connect("authenticate", authenticate)
    message.connect("finished", finished.append)
    scene["session"].send_and_read_async(message, 0, scene["cancellable"], done)
    run_until(lambda: outcomes and finished)
    spin()
    assert "auth" in scene
    assert (len(outcomes), len(finished)) == (1, 1)
    assert outcomes[0] in allowed


@pytest.mark.parametrize("kind", DOMAINS)
def test_a_blocking_request_from_inside_authenticate(serve, kind):
    running = serve(lambda it: (it.add_auth_domain(make_domain(kind)), it.add_handler(None, greet)))
    session, outer, inner = Soup.Session(), Request(running.url()), Request(running.url(), "ada:secret")
    outer.message.connect("authenticate", lambda *_: bool(session.send_and_read(inner.message)))
    assert (outer.send(session).body, inner.status) == (b"ada", 200)
