import GLib from 'gi://GLib';
import GObject from 'gi://GObject';
import Soup from 'gi://Soup?version=3.0';

import {assert, assertEqual, run, test} from '../harness.js';

const site = GLib.Uri.parse('https://www.example.com/', GLib.UriFlags.ENCODED);

test('a subclass of the jar hears each change', () => {
    const changes = [];
    const Journal = GObject.registerClass(class Journal extends Soup.CookieJar {
        vfunc_is_persistent() {
            return !super.vfunc_is_persistent();
        }

        vfunc_changed(oldCookie, newCookie) {
            changes.push([oldCookie?.get_value() ?? null, newCookie?.get_value() ?? null]);
        }
    });
    const jar = new Journal();
    jar.set_cookie(site, 'a=1');
    jar.add_cookie(new Soup.Cookie('a', '2', 'www.example.com', '/', -1));
    jar.delete_cookie(jar.all_cookies()[0]);
    assert(jar.is_persistent());
    assertEqual(changes, [[null, '1'], ['1', '2'], ['2', null]]);
});

test('a subclass of the enforcer knows more hosts', () => {
    const Preloaded = GObject.registerClass(class Preloaded extends Soup.HSTSEnforcer {
        vfunc_has_valid_policy(domain) {
            return domain.endsWith('.dev') || super.vfunc_has_valid_policy(domain);
        }
    });
    const enforcer = new Preloaded();
    enforcer.set_policy(Soup.HSTSPolicy.new('example.com', 60, false));
    assertEqual(['a.dev', 'example.com', 'example.org'].map(host => enforcer.has_valid_policy(host)), [true, true, false]);
    assertEqual(enforcer.get_policies(false).map(policy => policy.get_max_age()), [60]);
});

test('the base domain of a host is its registered part', () => {
    assertEqual(Soup.tld_get_base_domain('www.example.co.uk'), 'example.co.uk');
});

run();
