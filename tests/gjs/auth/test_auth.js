// Authentication from GJS, on both sides, with the garbage collector forced in every callback.

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import GObject from 'gi://GObject';
import Soup from 'gi://Soup?version=3.0';
import System from 'system';

import {assertEqual, curl, decode, encode, listen, run, test} from '../harness.js';

Gio._promisify(Soup.Session.prototype, 'send_and_read_async');

function guarded(domain) {
    const server = new Soup.Server();
    server.add_auth_domain(domain);
    server.add_handler(null, (_server, message) => {
        message.set_status(200, null);
        message.set_response('text/plain', Soup.MemoryUse.COPY, encode(message.get_auth_user()));
    });
    System.gc();
    return listen(server);
}

async function collected() {
    await new Promise(resolve => setTimeout(resolve));
    System.gc();
}

const TokenDomain = GObject.registerClass(class extends Soup.AuthDomain {
    vfunc_accepts(_message, header) {
        System.gc();
        return header === 'Token right' ? 'ada' : null;
    }

    vfunc_challenge() {
        return `Token realm=${this.realm}`;
    }
});

const TokenAuth = GObject.registerClass({
    Properties: {
        'scheme-name': GObject.ParamSpec.string('scheme-name', '', '', GObject.ParamFlags.READABLE, 'Token'),
    },
}, class extends Soup.Auth {
    vfunc_update(_message, parameters) {
        return parameters.realm === 'API' && this.get_parameter('realm') === 'API';
    }

    vfunc_authenticate(_username, password) {
        this.token = password;
    }

    vfunc_is_authenticated() {
        System.gc();
        return Boolean(this.token);
    }

    vfunc_get_authorization() {
        return `Token ${this.token}`;
    }
});

test('both sides of a scheme can be written in GJS, and the password may come later', async () => {
    const url = guarded(new TokenDomain({realm: 'API', add_path: '/'}));
    assertEqual((await curl(url, '-H', 'Authorization: Token wrong')).status, 401);

    const session = new Soup.Session();
    session.add_feature_by_type(TokenAuth);
    const message = Soup.Message.new('GET', url);
    message.connect('authenticate', (_message, auth) => {
        collected().then(() => auth.authenticate('', 'right'));
        return true;
    });
    assertEqual(decode(await session.send_and_read_async(message, GLib.PRIORITY_DEFAULT, null)), 'ada');
});

test('a Basic domain answers after an await', async () => {
    const domain = new Soup.AuthDomainBasic({realm: 'Staff', add_path: '/'});
    domain.set_auth_callback((self, message, user, password) => {
        self.defer(message);
        collected().then(() => self.answer(message, password === 'secret' ? user : null));
        return false;
    });
    const url = guarded(domain);
    assertEqual(await curl(url, '-u', 'ada:secret'), {status: 200, body: 'ada'});
    assertEqual((await curl(url, '-u', 'ada:wrong')).status, 401);
});

test('a Digest domain speaks SHA-256, and its callback may replace itself', async () => {
    const domain = new Soup.AuthDomainDigest({realm: 'Staff', add_path: '/', md5_enabled: false});
    domain.set_secret(encode('sixteen bytes or more'));
    domain.set_sha256_auth_callback((self, _message, user) => {
        self.set_sha256_auth_callback(() => null);
        System.gc();
        return Soup.AuthDomainDigest.encode_password_sha256(user, 'Staff', 'secret');
    });
    const url = guarded(domain);
    assertEqual(await curl(url, '--digest', '-u', 'ada:secret'), {status: 200, body: 'ada'});
    assertEqual((await curl(url, '--digest', '-u', 'ada:secret')).status, 401);
});

run();
