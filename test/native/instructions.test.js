// The core's decoder against objdump, on every distinct instruction of the system's libraries that names memory.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const CHECKOUT = path.join(__dirname, '../..');
const REGISTERS = 'r8 r9 r10 r11 r12 r13 r14 r15 rdi rsi rbp rbx rdx rax rcx rsp'.split(' ');
const WIDTHS = { BYTE: 1, WORD: 2, DWORD: 4, QWORD: 8, XMMWORD: 16, OWORD: 16, YMMWORD: 32, ZMMWORD: 64 };
const run = (program, args, input) => execFileSync(program, args, { input, encoding: 'utf8', maxBuffer: 2 ** 30 });

function buildDecoder() {
  const program = path.join(CHECKOUT, 'build/native-tests/decode');
  const port = ['instructions_x64.cc', 'signal_context.cc'].map((name) => `${CHECKOUT}/native/platform/linux/${name}`);
  fs.mkdirSync(path.dirname(program), { recursive: true });
  run('c++', ['-std=c++17', `-I${CHECKOUT}/native`, `${__dirname}/instructions/decode.cc`, ...port, '-o', program]);
  return program;
}

function valueOf(term) {
  const [factor, scale = 1] = term.replace(/^[+-]/, '').split('*');
  const value = REGISTERS.includes(factor)
    ? (REGISTERS.indexOf(factor) + 1) * 0x10000
    : Number(factor.replace('riz', 0));
  return (term.startsWith('-') ? -value : value) * scale;
}

function listInstructions(library) {
  const text = run('objdump', ['-d', '-Mintel', '--insn-width=16', run('cc', [`-print-file-name=${library}`]).trim()]);
  const rows = text.matchAll(/\t([\da-f ]+)\t(.*?(\w+) PTR \[([^\]]+)\].*)/g);
  const distinct = new Map([...rows].map(([, bytes, ...rest]) => [bytes.replaceAll(' ', ''), rest]));
  return [...distinct]
    .filter(([, [name]]) => !/rip|nop|prefetch/.test(name))
    .map(([bytes, [name, size, sum]]) => {
      const address = sum.split(/(?=[+-])/).reduce((total, term) => total + valueOf(term), 0);
      return { bytes, name, operand: `${address} ${WIDTHS[size]}` };
    });
}

const onX64 = process.arch === 'x64' ? test : test.skip;

onX64('the decoder agrees with objdump wherever it answers, and answers nearly always', () => {
  const all = ['libc.so.6', 'libm.so.6', 'libstdc++.so.6'].flatMap(listInstructions);
  const answers = run(buildDecoder(), [], all.map(({ bytes }) => `${bytes}\n`).join('')).split('\n');
  const answered = all
    .map((each, index) => ({ ...each, answer: answers[index] }))
    .filter(({ answer }) => answer !== '0 0');
  const wrong = new Map(
    answered.filter(({ operand, answer }) => operand !== answer).map((each) => [each.name.split(' ')[0], each]),
  );
  expect([...wrong.values()]).toEqual([]);
  expect(answered.length / all.length).toBeGreaterThan(0.85);
});
