# Phrases by role, separated by commas. Case, spaces and punctuation are ignored, and a phrase has one role.

# Names and codes that identify one index by themselves.
SONIA: >-
  sonia, sonio, sonion, sonio/n, iudsoia, iudzos2, soncindx, soniaosr, sonia osr, GB00B56Z6W79, sterling overnight,
  sterling o/n, sterling overnight index average, sterling overnight interbank average, sterling overnight average,
  sterling overnight indexed average, sterling overnight index avg, sterling overnight interbank avg
UK_RPI: uk rpi, gb rpi, gbp rpi, chaw, ukrpchaw, agbrpi
UK_CPI: uk cpi, ukrpchvj, d7bt
GBP_LIBOR: bp libor
ESTR: >-
  estr, ester, eurostr, eurstr, estron, eurestr, EU000A2X2A25, euro short term, eur short term
EONIA: eonia, eona, EU0009659945, euro overnight index average
EURIBOR: euribor, euri, eurib, euro interbank offered, euro interbank offer
EUR_HICPXT: cptfemu, cpxtemu, hicpx, hicpxt
SOFR: sofr, sofrrate, sofrindx, secured overnight, secured overnight financing
FEDFUNDS: fed funds, fed fund, federal funds, federal fund, effr, fedl01, fedl, usd ff, us ff, fed effective, dff
USD_LIBOR: us libor
US_CPI: cpurnsa, cpi u, cpiaucns, cuur0000sa0, us cpi

# Names that need a region, from the label or from the trade's currency.
rpi: rpi, retail price, retail prices, retail price index, retail prices index
cpi: cpi, consumer price, consumer prices, consumer price index, consumer prices index
hicp: hicp, hcpi
libor: libor, libo, london interbank offered, london interbank offer
sona: sona
overnight_average: overnight index average, overnight interbank average, overnight index avg, o/n index average

uk: uk, gb, gbp, gbr, stg, sterling, pound, pounds, british, britain, great britain, united kingdom
us: us, usd, usa, united states, dollar, dollars
eu: eu, eur, euro, emu, ea, ez, eurozone, euro area, european, europe
foreign: >-
  aed, ars, aud, bgn, brl, cad, chf, clp, cnh, cny, cop, czk, dkk, egp, hkd, hrk, huf, idr, ils, inr, isk, jpy, kes,
  krw, kzt, mxn, myr, ngn, nok, nzd, pen, php, pln, ron, rub, sar, sek, sgd, thb, try, twd, uah, vnd, zar, dem, esp,
  frf, frc, itl, nlg, blg, grd, por, aus, swf, irl, fra, au, br, ca, ch, cn, de, dk, es, fr, hk, ie, il, it, jp, je,
  kr, mt, mx, nl, nz, pl, se, sg, za, australia, australian, austria, belgium, brazil, canada, canadian, chile, china,
  croatia, cyprus, danish, denmark, dutch, falkland, finland, france, french, german, germany, gibraltar, greece,
  guernsey, hong kong, iceland, india, ireland, irish, isle of man, israel, italian, italy, japan, japanese, jersey,
  korea, malta, mexico, netherlands, new zealand, norway, poland, polish, portugal, russia, singapore, south africa,
  spain, spanish, sweden, swedish, swiss, switzerland, tokyo, turkey, ukraine, yen

excluding: ex, excl, excluding, exc, x, less, without
tobacco: tobacco, tob
ex_tobacco: xt, ext
average: average, averages, averaged, averaging, avg, ave, arithmetic
harmonised: harmonised, harmonized
compounded: compound, compounded, compounding, comp, cmp, cmpd, compd, cpd, cmpnd
term_publisher: ice, iba, refinitiv, lseg
swap: swap, swaps, swp

# Other benchmarks, and words that turn an index into something else.
other: >-
  aonia, azir, czeonia, donia, euronia, honia, honix, hufonia, indonia, kesonia, leonia, monia, nziona, polonia, ronia,
  ruonia, saonia, tonia, zaronia, zonia, tona, tonar, torf, sonar, sora, sor, sofia, sonic, sonet, sonata, siona, irpi, saron, corra,
  cora, nowa, destr, swestr, thor, myor, shir, tlref, kofr, obfr, bgcr, tgcr, gcfr, ameribor, bsby, sifma, prime,
  bbsw, bbsy, bbr, bkbm, bubor, cdor, cibor, eibor, hibor, jibar, klibor, mibor, mifor, nibor, pribor, robor, saibor,
  shibor, sibor, stibor, telbor, tibor, wibor, mosprime, tiie, cdi, ibr, euroyen, euroswiss, eurodollar, eurepo,
  libid, libi, bubo, cibo, czna, euch, euus, fusw, jiba, maaa, mosp, nibo, pfan, prbo, stbo, tibo, tlbo, trea, wibo,
  rpix, rpiy, rpij, ukrpix, ukrpiy, ukrpij, cpih, cpix, cpiy, cpiw, cpif, ukcpih, ppi, ukppi, hpi, ukhpi, rsi, pmi,
  tpi, awe, pce, chmk, cdkq, czbh, l522, cpalemu, jevons, mortgage, mips, housing, owner, core, food, energy, taxes,
  pensioner, wage, chained, sa, seasonally adjusted, lpi, limited, lp, ipca, igpm, udi, uf,
  term, trm, tsrr, tsfr, tsonia, tsofr, tesr, efterm, forward, fwd, forward looking, ftse, cme, isr, icesr, isdafix,
  swap rate, swap rates, ois rate, par, mid, cms, cmt, bpsws, bpsw, bpswit, future, futures, fut, option, swaption,
  cap, capped, caplet, floor, floors, floored, flr, collar, collared, max, min, geared, gearing, leveraged, inverse,
  times, multiplier, range, accrual, digital, vs, v, versus, basis swap, basket, fallback, spreads, volatility, vol,
  repo, repurchase, gc, base rate, bank rate, target, upper, lower, treasury, gilt, gilts, bond, note, frn, bill, etf,
  breakeven, real, not, exotic, secured, inflation swap rate, ois swap rate, overnight index swap rate

# Words that stand where there is no index.
filler: >-
  fixed, fix, fixed rate, fixed leg, fxd, n/a, none, null, nan, nil, blank, unknown, tbd, tba, tbc, not applicable,
  not available, not provided, not reported, noap, no name obtainable, other, othr, xxx, xxxx, float, floating

# Words that say nothing about which index it is.
noise: >-
  index, indices, indexed, idx, indx, ind, rate, rates, rt, interest, benchmark, reference, ref, leg, curve, curncy,
  ois, overnight, overnite, on, o/n, overnight index swap, overnight indexed swap, ois swap, overnight average,
  index average, interbank, offered, deposit, deposits, depo, lending, unsecured, financing, effective, eff, rfr,
  risk free, reformed, daily, day, days,
  business, bd, simple, dwa, weighted, daily weighted average, in arrears, arrears, lag, lagged, blag, lookback,
  lockout, shift, shifted, observation, obs, cut off, delay, payment, pay, receive, rec, reset, fixing, flat, spread,
  margin, plus, annual, annually, semi, quarterly, monthly, month, year, maturity, spot, close, act, actual, 365f,
  variable, notional, amortising, standard, std, cleared, irs, ers, zc, zcis, zciis, zcs, zero, coupon, yoy,
  inflation, infl, inflation swap, linked, all items, all item, all, items, general, headline, price, prices, level,
  nsa, not seasonally adjusted, non seasonally adjusted, unadjusted, non revised, nonrev, unrevised, not revised, nr,
  urban, consumers, city average, interpolated, interp, non interpolated, linear, base, jan, january, series, final,
  wmba, wmr, wm, boe, bank of england, bank, banks, dealers, bba, isda, fpml, iso, lch, eurex, emmi, ebf, ecb,
  ons, office for national statistics, national statistics, eurostat, bls, fed, nyfed, frbny, federal reserve, new york,
  h15, bloomberg, bbg, blmberg, reuters, rtrs, telerate, markit, swapmarker, london, ldn, page, screen,
  wholesale markets brokers association, eci, ticker, isin, code, source, published, administered, official, name,
  the, of, in, for, with, and, by, as, at, per, w, d
