// suite.js NAME ROUNDS: runs one suite. Its servers end when this process does.
const [name, rounds] = process.argv.slice(2);
await (await import(`./suites/${name}.js`)).default(Number(rounds));
process.exit();
