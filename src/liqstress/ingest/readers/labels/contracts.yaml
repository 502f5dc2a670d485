# Futures, from the exchanges' contract specifications. Codes are the exchange's and the data vendors'.
# A bond future has its notional coupon in percent, and the years to maturity of the bonds that it delivers.
bonds:
  SHORT_GILT: {currency: GBP, coupon: 3, years: [1.5, 3.25], codes: WB, names: "short gilt, 2 year gilt"}
  MEDIUM_GILT: {currency: GBP, coupon: 4, years: [4, 6.25], codes: WX, names: "medium gilt, 5 year gilt"}
  LONG_GILT: {currency: GBP, coupon: 4, years: [8.75, 13], codes: R G FLG, names: "long gilt, gilt long, gilt, 10 year gilt, gilt 10 year"}
  ULTRA_LONG_GILT: {currency: GBP, coupon: 4, years: [28, 37], codes: U UGL, names: "ultra long gilt, ultra gilt, 30 year gilt"}
  SCHATZ: {currency: EUR, coupon: 6, years: [1.75, 2.25], codes: FGBS DU, names: "schatz, schatz 2 year"}
  BOBL: {currency: EUR, coupon: 6, years: [4.5, 5.5], codes: FGBM OE, names: "bobl, bobl 5 year"}
  BUND: {currency: EUR, coupon: 6, years: [8.5, 10.5], codes: FGBL RX, names: "bund, bund 10 year, 10 year bund"}
  BUXL: {currency: EUR, coupon: 4, years: [24, 35], codes: FGBX UB, names: "buxl, buxl 30 year"}
  OAT: {currency: EUR, coupon: 6, years: [8.5, 10.5], codes: FOAT OAT, names: "oat, oat 10 year"}
  SHORT_BTP: {currency: EUR, coupon: 6, years: [2, 3.25], codes: FBTS BTS, names: "short term euro btp, short euro btp, short btp"}
  BTP: {currency: EUR, coupon: 6, years: [8.5, 11], codes: FBTP IK, names: "btp, long term euro btp, btp 10 year"}
  US_2Y_NOTE: {currency: USD, coupon: 6, years: [1.75, 2], codes: ZT TU, names: "2 year note, 2 year t note, 2 year treasury note"}
  US_5Y_NOTE: {currency: USD, coupon: 6, years: [4.17, 5.25], codes: ZF FV, names: "5 year note, 5 year t note, 5 year treasury note"}
  US_10Y_NOTE: {currency: USD, coupon: 6, years: [6.5, 8], codes: ZN TY, names: "10 year note, 10 year t note, 10 year treasury note"}
  US_ULTRA_10Y: {currency: USD, coupon: 6, years: [9.42, 10], codes: TN UXY, names: "10 year ultra, ultra 10 year, ultra 10 year note, ultra 10 year t note, ultra 10 year treasury note"}
  US_BOND: {currency: USD, coupon: 6, years: [15, 25], codes: ZB US, names: "long bond, t bond, treasury bond"}
  US_ULTRA_BOND: {currency: USD, coupon: 6, years: [25, 30], codes: UB WN, names: "ultra bond, ultra t bond, ultra treasury bond"}
# Each is named by the label of its rate.
rates:
  SONIA 3M: {currency: GBP, codes: SO3 SFI SON3}
  SONIA 1M: {currency: GBP, codes: SOA}
  EURIBOR 3M: {currency: EUR, codes: I ER FEU3 FEI}
  ESTR 3M: {currency: EUR, codes: ER3 FST3}
  SOFR 3M: {currency: USD, codes: SR3 SFR}
  SOFR 1M: {currency: USD, codes: SR1 SER}
# Words in a bond future's name that do not tell contracts apart.
noise: uk, gb, gbp, us, usd, euro, eur, german, germany, french, italian, bond, bnd, govt, government, eurx
