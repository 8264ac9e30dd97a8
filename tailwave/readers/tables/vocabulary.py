"""The words of test sheets: English, German, French, Spanish, Italian, Portuguese, Dutch, Swedish,
Polish, Russian, Chinese, Japanese and Korean. No list is whole, so what reads a sheet also looks at
its shape.
"""

from tailwave.readers.tables.words import Words

# Headers

SERIAL = Words(
    "serial*, s n, sn, ser no, dut, eut, uut, sample, specimen, device, unit, board, pcb, part,"
    "module, ecu, chip, die, equipment, article, piece, prototype, seriennummer, serien nr, probe,"
    "prüfling*, pruefling*, muster, gerät*, geraet*, exemplar*, bauteil, teil, échantillon, série,"
    "appareil, équipement, carte, exemplaire, unité, muestra, equipo, unidad, pieza, dispositivo,"
    "campione, matricola, amostra, monster, serienummer, prov, próbka, образ*, серийн*, издели*,"
    "样品, 样本, 样机, 序列号, 試料, サンプル, シリアル, 供試, 시료, 샘플"
)
NUMBERING = Words(
    "no, nr, n, num, number, id, index, item, name, code, of, de, nummer, numéro, lfd, номер, 编号,"
    "序号, 番号, 번호, test, under"
)
LOT = Words("lot, lote, lotto, batch, charge, los, wafer, партия, 批, ロット")
FREQUENCY = Words("f, freq*, frecuencia, frekven*, częstotliwość, частота, 频率, 周波数, 주파수")
CONDITION = Words(
    "pol, polari*, orientation, face, side, angle, azimuth, axis, mode, modulation, port, line,"
    "cable, pin, coupling, position, betriebsart, seite, modo, 极化, 偏波"
)
INCIDENTAL = Words(
    "operator*, tester, tested by, by, engineer, technician, initials, date, day, time, temp*,"
    "humidity, rh, pressure, lab, site, chamber, cal, calib*, visual, inspect*, check*, self test,"
    "selftest, pre, pretest, post, after, before, recover*, supply, battery, firmware, fw, rev,"
    "revision, version, signed, approved, review*, photo*, report*, dwell, duration, corner,"
    "prüfer, pruefer, bearbeiter, datum, uhrzeit, kalib*, sichtpr*, opérateur, heure, étalonnage,"
    "operador, fecha, operatore, оператор, дата, 日期, 温度, 操作, 日付, 担当"
)
"""Of a column that says nothing of the outcome, even with "OK" or "pass" in it."""
REQUIREMENT = Words(
    "spec*, limit, requir*, target, margin, nominal, complian*, meets, grenzwert, soll*, exigence"
)
UNIT = Words(
    "unit, units, uom, einheit*, maßeinheit, unité, unités, unidad*, unità, eenheid, enhet,"
    "jednostka, ед, единиц*, 单位, 単位, 단위"
)
COUNT = Words(
    "count, counts, qty, quantity, n, number, units, pcs, pieces, samples, devices, parts, duts,"
    "euts, boards, specimens, occurrences, tally, total, weight, how many, anzahl, anz, stück*,"
    "stk, menge, häufigkeit, geräte, prüflinge, proben, nombre, nb, quantité, effectif, unités,"
    "dunités, déchantillons, dappareils, cantidad, unidades, muestras, equipos, quantità,"
    "quantidade, aantal, antal, liczba, ilość, количество, кол во, 数量, 个数, 台数, 個数, 수량"
)
TESTED = Words(
    "tested, exposed, trials, sample size, geprüft*, getestet, testés, probad*, ensayad*"
)
THRESHOLD = Words(
    "threshold*, susceptibility, fail level, failure level, upset level, level at failure,"
    "schwell*, störschwell*, stoerschwell*, ausfallschwell*, ausfallpegel, seuil*, umbral*, soglia,"
    "limiar, drempel*, tröskel*, próg, порог*, 阈值, 閾値, しきい値, 임계"
)
LEVEL = Words(
    "level*, field, stress, amplitude, voltage, current, power, severity, applied, pegel,"
    "prüfpegel, feldstärke, spannung, prüfspannung, niveau*, champ, tension, nivel*, campo,"
    "livello, nivå, poziom, уровень, 场强, 电平, 等级, レベル, 電界, 레벨"
)
RESULT = Words(
    "result*, outcome, verdict, status, state, judg*, p f, pf, criteri*, class, performance,"
    "ergebnis*, prüfergebnis, bewertung, befund, kriterium, résultat*, statut, état, critère,"
    "estado, esito, risultato, stato, uitslag, wynik, результат, статус, 结果, 結果, 判定, 状态,"
    "状態, 결과, 판정"
)
VALID = Words("valid, use, used, include*, keep, gültig, valide, válido")

# Cells

CEILING = Words(
    "generator limit*, generator max*, amplifier limit*, amplifier max*, amp limit*, amp max*,"
    "max reached, maximum reached, max level, maximum level, max power, max field, max output,"
    "limit reached, limit of generator, limit of the generator, out of power, generatorgrenze"
)
SURVIVED = Words(
    CEILING.listed,
    "surviv*, withst*, censor*, suspend*, suspension, unaffected, immune, runout, run out,"
    "not reached, not found, no threshold, never failed, still work*, still ok, still running,"
    "still function*, still operat*, überlebt, ueberlebt, zensiert, störungsfrei, fehlerfrei,"
    "nicht erreicht, o b, ohne befund, survécu, survit, censuré*, non atteint, ras, r a s,"
    "sobrevivi*, sobreviveu, censurad*, sopravvissut*, overleefd, выдержал*, 未失效, 无失效,"
    "无故障, 无异常, 未出现, 未发生, 異常なし, 異常無し, 故障なし, 誤動作なし, 問題なし,"
    "이상 없음, 이상없음",
)
PASSED = Words(
    "pass, passed, passes, ok, okay, go, good, normal, bestanden, i o, io, in ordnung, gut,"
    "réussi*, conforme, bon, succès, pasa, pasó, aprobad*, apto, correcto, cumple, superato,"
    "passato, aprovad*, passou, geslaagd, goed, godkänd, pozytywny, годен, прошел, норма, 合格,"
    "通过, 正常, 良, 합격, 정상"
)
FAILED = Words(
    "fail*, nok, ko, ng, nogo, no go, bad, upset*, reset*, reboot*, restart*, crash*, hang*, hung,"
    "froze*, freez*, latch*, lock up, lockup, damag*, destr*, dead, died, broke*, burn*, error*,"
    "fault*, malfunction*, glitch*, trip*, degrad*, disturb*, anomal*, effect, effects, event,"
    "issue*, problem*, susceptible, susceptibility, affected, malfunz*, auffällig*,"
    "ausfall, ausfälle, ausgefallen, fehler*, fehlfunktion, störung*, stoerung*,"
    "gestört, defekt, durchgefallen, nio, beeinflussung, échec*, échoué, défaill*, défaut*, panne*,"
    "perturb*, dysfonction*, effet, hs, fallo*, falla*, falha*, falhou, reprovad*, guasto, fallit*,"
    "storing, uitval, fout, gefaald, fel, underkänd, awari*, negatywny, отказ*, сбо*, 不合格,"
    "不通过, 未通过, 失败, 失效, 故障, 异常, 異常, 誤動作, 不良, 불합격, 고장, 오동작"
)
NOT = Words(
    "no, not, n, never, without, none, didnt, doesnt, cannot, couldnt, kein*, nicht, ohne, pas,"
    "sans, aucun*, non, sin, ningún, ninguna, senza, nessun*, sem, não, geen, niet, inget, ingen,"
    "ej, brak, bez, nie, не, нет, без"
)
YES = Words("yes, y, true, ja, j, wahr, oui, vrai, sí, sim, verdadero, tak, да, 是, はい, 有, 예")
NO = Words("no, n, false, nein, falsch, non, faux, falso, não, nee, nej, nie, нет, 否, いいえ, 無")
VOID = Words(
    "invalid*, not valid, void*, exclude*, discard*, ignore, ignored, disregard*, do not use,"
    "dont use, not tested, untested, not measured, ungültig, verworfen, nicht geprüft,"
    "nicht werten, exclu, exclue, non testé, excluid*, anulad*, descartad*, non valido, 无效, 無効"
)
STATISTIC = Words(
    "mean, average*, avg, ave, median*, total*, subtotal, sum, count, std*, stdev*, st dev, sd,"
    "s d, standard dev*, deviation, sigma, σ, variance, var, cv, cp, cpk, range, geomean,"
    "percentile, quantile, mittel*, mw, durchschnitt*, summe, gesamt*, anzahl, standardabw*,"
    "stabw*, streuung, spannweite, moyenne, moy, écart*, somme, media, médio, promedio, desv*,"
    "suma, deviazione, dev std, somma, soma, gemiddeld*, medel*, średnia, odchylenie, средн*,"
    "итого, ско, 平均, 均值, 标准差, 標準偏差, 合计, 合計, 中位, 中央値, 평균, 표준편차"
)
BOUNDARY = Words(
    "min, max, minim*, maxim*, lowest, highest, worst*, best, n, limit*, spec, specs,"
    "specification*, specified, usl, lsl, ucl, lcl, upper, lower, requir*, target, nominal, nom,"
    "typ, typical, tol, tolerance*, margin*, datasheet, test level, grenz*, soll*, nennwert,"
    "toleranz*, anforderung*, vorgabe, spezifikation, ogw, ugw, exigence*, cible, requisito,"
    "especifica*, objetivo, massimo, eis, krav, мин*, макс*, предел, 最大, 最小, 限值, 规格, 規格,"
    "上限, 下限, 要求, 최대, 최소"
)
"""Labels of rows that are no unit, which may also be a name (Max) or a condition (nominal)."""
