const {ForkJoinPool}=require('forkjoin-rx');const e=require('./test/task/fixtures/endless');
(async()=>{const p=new ForkJoinPool({parallelism:1,workerOptions:{execArgv:['--cpu-prof','--cpu-prof-dir=/tmp/forks-prof']}});const s=Date.now();await p.invoke(e.asyncInvokeAll).catch(x=>console.log(x.name,Date.now()-s));await p.close()})()
