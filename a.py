import numpy as np
r=np.random.default_rng(0);R=1000;T=2000;ix=np.arange(R)
for k in (0.01,31/96):
    O=np.zeros((R,32));E=np.zeros(R);S=np.empty((T,R))
    for t in range(T):
        O[ix,r.integers(32,size=R)]+=1;E+=1/32
        c=np.einsum('ij,ij->i',O,O)/E-32*E;f=np.maximum(0,1-k/c);O*=f[:,None];E*=f;S[t]=c-k
    M=np.maximum.accumulate(S);lo,hi=20,80
    for _ in range(20):
        h=(lo+hi)/2;L=np.minimum((M<=h).sum(0)+1,T)
        lo,hi=(h,hi) if L.mean()<200 else (lo,h)
    print(k,h,L.mean(),np.median(L),(L<=10).mean(),(L<=50).mean(),(L==T).mean(),(L[L>50]-50).mean())
