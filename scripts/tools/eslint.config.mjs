import js from '@eslint/js';
import globals from 'globals';

const gjs = Object.fromEntries([
    'ARGV', 'TextDecoder', 'TextEncoder', 'clearInterval', 'clearTimeout', 'console', 'imports',
    'log', 'logError', 'print', 'printerr', 'setInterval', 'setTimeout',
].map(name => [name, 'readonly']));

export default [
    {ignores: ['target/', 'build/', '**/target/']},
    js.configs.recommended,
    {
        languageOptions: {globals: gjs},
        rules: {
            'eqeqeq': 'error',
            'no-unused-vars': ['error', {argsIgnorePattern: '^_', varsIgnorePattern: '^_'}],
            'no-var': 'error',
            'prefer-const': 'error',
        },
    },
    {files: ['examples/demo/**'], languageOptions: {globals: globals.browser}},
];
