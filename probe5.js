const {ForkJoinPool}=require('forkjoin-rx');const fc=require('fast-check');
const b=require('./test/task/fixtures/basics'),c=require('./test/task/fixtures/completers'),j=require('./test/task/fixtures/joins'),e=require('./test/task/fixtures/endless'),bl=require('./test/task/fixtures/blocking');const {newGates}=require('./test/support/gates');
const { plan } = fc.letrec((tie) => ({plan: fc.array(fc.record({child: fc.oneof({ maxDepth: 5, depthSize: 'xlarge' }, fc.integer({ min: -1, max: 9 }), tie('plan')),action: fc.constantFrom('join', 'join', 'join', 'cancel', 'unfork'),turn: fc.nat(5)}),{ maxLength: 6 })}));
const sumOf=p=>typeof p==='number'?Math.max(p,0):p.reduce((s,{child,action})=>s+(action==='cancel'?0:sumOf(child)),0);
const plans=fc.sample(plan,60);const R=n=>Math.floor(Math.random()*n);
(async()=>{{const p=new ForkJoinPool({parallelism:2,checkIsolation:true,killAfter:10,workerOptions:{resourceLimits:{stackSizeMb:1}}});const s=Date.now();await p.submit(e.asyncJoin,[],{timeout:40000}).catch(x=>console.log(x.message.slice(0,90),Date.now()-s));await p.close()}
await Promise.all([{parallelism:3},{parallelism:2,asyncMode:true}].map(async o=>{const p=new ForkJoinPool(o);const end=Date.now()+25000;let n=0;
while(Date.now()<end){const jobs=[];for(let i=0;i<8;i++){const pl=plans[R(60)];const [t,a,v]=[[j.followPlan,[pl],sumOf(pl)],[j.followAsyncPlan,[pl],sumOf(pl)],[b.fib,[17],1597],[b.asyncFib,[11],89],[b.promisedFib,[10],55],[c.chain,[300,'complete'],300],[j.recoverFromInvokeAll,['asyncEcho',[1,2,'bad',3]],'caught bad'],[c.spell,[0,300],c.spell(0,300)]][R(8)];
const job=p.submit(t,a);if(!R(3))setTimeout(()=>job.cancel(),R(5));jobs.push(job.then(x=>{if(x!==v)console.log('WRONG',t.name,x,v)},x=>{if(!job.isCancelled)console.log('FAIL',t.name,x.stack)}));n++}
if(!await p.awaitQuiescence({timeout:15000})){console.log('HANG',String(p));process.exit()}await Promise.all(jobs)}
console.log(n,String(p));await p.close()}))})()
