<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="32.5" classificationMax="67.5">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="35" color="#fffbd6" alpha="255" label="32.5 – 35 mm" />
          <item value="37.5" color="#f0f6c2" alpha="255" label="35 – 37.5 mm" />
          <item value="40" color="#dfefb0" alpha="255" label="37.5 – 40 mm" />
          <item value="42.5" color="#c0e4af" alpha="255" label="40 – 42.5 mm" />
          <item value="45" color="#a0d8b0" alpha="255" label="42.5 – 45 mm" />
          <item value="47.5" color="#7fcbb6" alpha="255" label="45 – 47.5 mm" />
          <item value="50" color="#62bcbd" alpha="255" label="47.5 – 50 mm" />
          <item value="52.5" color="#4caac3" alpha="255" label="50 – 52.5 mm" />
          <item value="55" color="#4097c4" alpha="255" label="52.5 – 55 mm" />
          <item value="57.5" color="#3b81c0" alpha="255" label="55 – 57.5 mm" />
          <item value="60" color="#3f6ab6" alpha="255" label="57.5 – 60 mm" />
          <item value="62.5" color="#4553aa" alpha="255" label="60 – 62.5 mm" />
          <item value="65" color="#493e94" alpha="255" label="62.5 – 65 mm" />
          <item value="inf" color="#4c2a7d" alpha="255" label="65 – 67.5 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
