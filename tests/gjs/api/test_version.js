import Soup from 'gi://Soup?version=3.0';

import {assert, assertEqual, run, test} from '../harness.js';

test('the library and its typelib agree on the version', () => {
    assertEqual(
        [Soup.get_major_version(), Soup.get_minor_version(), Soup.get_micro_version()],
        [Soup.MAJOR_VERSION, Soup.MINOR_VERSION, Soup.MICRO_VERSION]);
});

test('the library passes for every earlier libsoup 3', () => {
    assert(Soup.check_version(3, 0, 0) && Soup.check_version(3, 6, 5));
    assert(!Soup.check_version(4, 0, 0));
});

run();
