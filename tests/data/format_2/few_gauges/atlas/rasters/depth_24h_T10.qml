<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="35" classificationMax="120">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="40" color="#fffbd6" alpha="255" label="35 – 40 mm" />
          <item value="45" color="#ebf4bb" alpha="255" label="40 – 45 mm" />
          <item value="50" color="#cce9af" alpha="255" label="45 – 50 mm" />
          <item value="55" color="#a4daaf" alpha="255" label="50 – 55 mm" />
          <item value="60" color="#78c8b8" alpha="255" label="55 – 60 mm" />
          <item value="70" color="#57b3c0" alpha="255" label="60 – 70 mm" />
          <item value="80" color="#409bc5" alpha="255" label="70 – 80 mm" />
          <item value="90" color="#3b7fc0" alpha="255" label="80 – 90 mm" />
          <item value="100" color="#4161b1" alpha="255" label="90 – 100 mm" />
          <item value="110" color="#48459b" alpha="255" label="100 – 110 mm" />
          <item value="inf" color="#4c2a7d" alpha="255" label="110 – 120 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
