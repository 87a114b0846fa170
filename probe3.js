const {ForkJoinPool,defineTask,inForkJoinPool,defineCompleter}=require('forkjoin-rx');
const b=require('./test/task/fixtures/basics'),c=require('./test/task/fixtures/completers'),j=require('./test/task/fixtures/joins'),e=require('./test/task/fixtures/endless');
const pad=(n,f)=>n?pad(n-1,f)+0:f();
const padded=defineTask(__filename,(name,n)=>{let r;pad(n,()=>{r=e[name]();return 0});return r});
// at the very end of the stack, do something for the first time
const acts={fj:()=>b.fib.fork(3).join(),bad:()=>b.echo.fork('bad').quietlyJoin(),comp:()=>c.spell(0,4),all:()=>b.echo.invokeAll([[1],[2]]),asy:()=>b.asyncEcho.fork(1).join(),prom:()=>b.promisedEcho.fork(1).join(),cancel:()=>b.fib.fork(3).cancel(),fork:()=>b.fib.fork(3)};
const edge=defineTask(__filename,(a)=>{const f=()=>{try{return f()}catch(x){acts[a]();return 1}};return f()});
const fat=defineTask(__filename,(n)=>{let r;pad(n,()=>{r=fat.fork(n).join();return 0});return r});
if(!inForkJoinPool())(async()=>{
const one=async(label,o,t,args)=>{const p=new ForkJoinPool({...o,killAfter:10,workerOptions:{resourceLimits:{stackSizeMb:1}}});const r=await p.submit(t,args,{timeout:4000}).then(v=>'ok',x=>x.name+(x.name=='RangeError'?'':x.message.slice(0,80)));
const after=await p.submit(b.fib,[12],{timeout:4000}).then(v=>v,x=>x.name);console.log(label,JSON.stringify(o),r,after);p.shutdownNow();await p.close()};
for(const o of [{parallelism:1},{parallelism:2}]){
 for(const a of Object.keys(acts))await one('edge '+a,o,edge,[a]);
 for(const n of [350,400,450,700,1500])await one('fat '+n,o,fat,[n]);
 await one('caught',o,padded,['caught',3]);}
for(const n of ['forkAndCall','forkThenJoin','asyncJoin'])await one(n,{parallelism:2,checkIsolation:true},padded,[n,7]);
})()
