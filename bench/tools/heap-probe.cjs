// Preloaded into resolvent. On each SIGUSR2, a worker prints the bytes that it has allocated since the last one, and
// the turns of its event loop.
const { writeSync } = require('node:fs');
const { GCProfiler, getHeapStatistics } = require('node:v8');
const { isMainThread } = require('node:worker_threads');

const channel = new BroadcastChannel('heap-probe');
const profiler = new GCProfiler();
let usedBefore = 0;
let turnsBefore = 0;

function report() {
  const collections = profiler.stop()?.statistics ?? [];
  const freed = collections.reduce(
    (sum, { beforeGC, afterGC }) => sum + beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize,
    0,
  );
  const turns = performance.nodeTiming.uvMetricsInfo.loopCount;
  writeSync(1, `allocated ${getHeapStatistics().used_heap_size - usedBefore + freed} in ${turns - turnsBefore}\n`);
  turnsBefore = turns;
  usedBefore = getHeapStatistics().used_heap_size;
  profiler.start();
}

if (isMainThread) process.on('SIGUSR2', () => channel.postMessage(0));
else channel.onmessage = report;
channel.unref();
